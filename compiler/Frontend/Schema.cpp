#include "compiler/Frontend/Schema.h"

#include "runtime/base/Suggestion.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <optional>

namespace cassmc::frontend {
namespace {

const std::map<Table, TableSchema> &schemas() {
  static const std::map<Table, TableSchema> all{
      {Table::Root,
       {"at the top level", {"observations", "component", "input", "actions", "training"}}},
      {Table::Observations,
       {"in [observations]",
        {"likelihood", "transform", "counts", "smoothing", "mean", "noise", "dispersion",
         "shape"}}},
      {Table::Noise,
       {"in the observations' noise = { ... }",
        {"block_size", "kind", "value", "min", "max", "fixed", "prior"}}},
      {Table::Component,
       {"in [[component]]",
        {"name", "time", "space", "factors", "loadings", "transition", "drift", "process_noise",
         "initial_mean", "initial_covariance", "observation", "learn", "labels"}}},
      {Table::Time,
       {"in the component's time = { ... }",
        {"kernel", "lengthscale", "order", "period", "smoothness", "harmonics"}}},
      {Table::Space,
       {"in the component's space = { ... }",
        {"kernel", "positions", "dimensions", "scale", "lengthscale", "inducing"}}},
      {Table::Input, {"in [[input]]", {"name", "kind", "lags", "drives", "prior"}}},
      {Table::Lags, {"in the input's lags = { ... }", {"from", "to", "basis"}}},
      {Table::Actions, {"in [actions]", {"kind", "count", "local", "rank", "gaps"}}},
      {Table::Training,
       {"in [training]",
        {"start", "optimizer", "learning_rate", "epochs", "batch_size", "validation", "tolerance",
         "patience", "fixed"}}},
      {Table::Parameter,
       {"in a parameter's { ... }", {"kind", "value", "min", "max", "fixed", "prior"}}},
      {Table::Prior, {"in a prior = { ... }", {"mean", "sd", "median", "factor"}}},
  };
  return all;
}

bool contains(const std::vector<std::string> &words, std::string_view word) {
  return std::ranges::find(words, word) != words.end();
}

/// The tables that take `key`, in words; empty if none does.
std::string placesOf(std::string_view key) {
  std::vector<std::string_view> places;
  for (const auto &[table, schema] : schemas())
    if (contains(schema.keys, key) && (table != Table::Noise || key == "block_size"))
      places.push_back(schema.place);
  return fmt::to_string(fmt::join(places, " or "));
}

std::optional<std::string> helpForStrayKey(std::string_view key, const TableSchema &schema,
                                           const std::vector<std::string> &siblings) {
  std::optional<std::string> nearby = runtime::closestMatch(key, schema.keys);
  bool nearbyIsFree = nearby && !contains(siblings, *nearby);

  // "count" in [observations] may be either a slip or misplaced, so both ways out are offered.
  if (std::string places = placesOf(key); !places.empty())
    return nearbyIsFree ? fmt::format("help: move it: {} belongs {}; or did you mean {}?",
                                      inQuotes(key), places, inQuotes(*nearby))
                        : fmt::format("help: move it: {} belongs {}", inQuotes(key), places);
  if (nearbyIsFree)
    return fmt::format("help: did you mean {}?", inQuotes(*nearby));
  if (nearby)
    return fmt::format("help: {} is already set; merge this into it, or remove it",
                       inQuotes(*nearby));

  std::vector<std::string> everyKey;
  for (const auto &[table, other] : schemas())
    everyKey.insert(everyKey.end(), other.keys.begin(), other.keys.end());
  if (std::optional<std::string> distant = runtime::closestMatch(key, everyKey))
    return fmt::format("help: did you mean {}, which belongs {}?", inQuotes(*distant),
                       placesOf(*distant));
  return std::nullopt;
}

} // namespace

const TableSchema &schemaOf(Table table) { return schemas().at(table); }

void reportStrayKey(Diagnostics &diagnostics, Span span, std::string_view key, Table table,
                    const std::vector<std::string> &siblings) {
  const TableSchema &schema = schemaOf(table);
  Remarks remarks{"note: a key here is one of " + oneOf(schema.keys)};
  // Finding a close match takes time, and a file with this many faults is no model.
  constexpr size_t mostHelped = 1000;
  if (diagnostics.errorCount() < mostHelped)
    if (std::optional<std::string> help = helpForStrayKey(key, schema, siblings))
      remarks.push_back(*help);
  diagnostics.error(span, fmt::format("unknown key {} {}", inQuotes(key), schema.place),
                    std::move(remarks));
}

} // namespace cassmc::frontend
