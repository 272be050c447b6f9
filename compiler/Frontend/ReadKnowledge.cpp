// Every parameter is written in the same way: as a number, a list along its first axis, or a table.
// The items of a list, and the keys of a table, are written so again.

#include "compiler/Frontend/Parameters.h"
#include "compiler/Frontend/Readers.h"
#include "runtime/base/Text.h"

#include <fmt/format.h>

#include <functional>

namespace cassmc::frontend {
namespace {

constexpr std::array tableKeys{"value", "min", "max", "fixed", "prior"};

/// How many channels' rows a setting lists, or 1 if it stands for all.
int64_t listedRows(const Setting &setting) {
  int64_t rows = setting.isArray() ? std::ssize(setting.items()) : 1;
  for (const char *key : tableKeys)
    if (const Setting member = setting.member(key); member.isArray())
      rows = std::max(rows, std::ssize(member.items()));
  return std::max<int64_t>(rows, 1);
}

class KnowledgeReader {
public:
  KnowledgeReader(const Parameter &parameter, const Component &component, bool checksShape)
      : parameter(parameter), declared(*parameter.declaration), component(component),
        extents(parameter.extents), checksShape(checksShape) {}

  Knowledge read(const Setting &setting) && {
    if (!extents.empty() && extents.front() < 0)
      extents.front() = listedRows(setting);
    int64_t count = 1;
    for (int64_t extent : extents)
      count *= extent;
    entries.assign(count, nothingKnown);
    if (declared.matrix)
      fillInMatrix();
    if (setting.isWritten() &&
        (declared.written == Written::Numbers || setting.isTable() || !setting.kind().isWritten()))
      forEachItem(setting, entries, 0, std::bind_front(&KnowledgeReader::readItem, this));
    else if (!declared.matrix || (component.matrices.*declared.matrix).empty())
      return {};
    if (checksShape && declared.constraint == CASSMC_SEMIDEFINITE)
      mirrorTables(setting);
    return std::move(entries);
  }

private:
  using Part = std::span<cassmc_knowledge>;
  using Reader = std::function<void(const Setting &, Part, size_t axis)>;

  /// Its numbers have been read and checked as a matrix.
  void fillInMatrix() {
    const std::vector<double> &values = component.matrices.*declared.matrix;
    for (size_t at = 0; at < entries.size() && !values.empty(); ++at) {
      entries[at].value = values[at % values.size()];
      entries[at].fixed = parameter.isNeverLearned;
    }
  }

  /// Hands each item that is no list to `reader`, with the entries that it stands for.
  void forEachItem(const Setting &setting, Part part, size_t axis, const Reader &reader) {
    if (!setting.isWritten())
      return;
    if (!setting.isArray())
      return reader(setting, part, axis);
    const std::vector<Setting> items = setting.items();
    if (const std::optional<std::string> misfit = misfitOf(items, axis)) {
      if (checksShape)
        setting.error(fmt::format("{} {}", setting.name(), *misfit),
                      {fmt::format("help: {} has the shape {}; a single number without brackets "
                                   "stands for all entries",
                                   dotted(parameter.path()), shapeInWords())});
      return;
    }
    for (size_t index = 0, width = part.size() / items.size(); index < items.size(); ++index)
      forEachItem(items[index], part.subspan(index * width, width), axis + 1, reader);
  }

  std::optional<std::string> misfitOf(const std::vector<Setting> &items, size_t axis) const {
    if (axis == extents.size())
      return "has brackets where it takes a single number";
    if (std::ssize(items) != extents[axis])
      return fmt::format("has length {}, but needs {}", items.size(), extents[axis]);
    if (axis + 1 < extents.size() && extents.back() > 1 &&
        !std::ranges::all_of(items, &Setting::isArray))
      return "must be an array of rows";
    return std::nullopt;
  }

  std::string shapeInWords() const {
    std::vector<std::string> words;
    words.reserve(parameter.extents.size());
    for (int64_t extent : parameter.extents)
      words.push_back(extent < 0 ? "channels" : std::to_string(extent));
    return fmt::format("[{}]", fmt::join(words, ", "));
  }

  void readItem(const Setting &item, Part part, size_t axis) {
    if (!item.isTable())
      return readValue(item, part, axis);
    const Section table =
        item.section(declared.key == "noise" && axis == 0 ? Table::Noise : Table::Parameter);
    if (table["kind"].isWritten() && (axis > 0 || declared.written != Written::NumbersOrKind))
      table["kind"].error(fmt::format("{} has no kinds here", item.name()), {"help: remove it"});
    for (cassmc_knowledge &entry : part)
      entry.fixed = false;
    forEachItem(table["min"], part, axis, setter(&cassmc_knowledge::least));
    forEachItem(table["max"], part, axis, setter(&cassmc_knowledge::most));
    forEachItem(table["prior"], part, axis, std::bind_front(&KnowledgeReader::readPrior, this));
    forEachItem(table["value"], part, axis, std::bind_front(&KnowledgeReader::readValue, this));
    forEachItem(table["fixed"], part, axis, [](const Setting &flag, Part own, size_t) {
      const bool isFixed = flag.flag().value_or(false);
      for (cassmc_knowledge &entry : own)
        entry.fixed = isFixed;
    });
    checkBounds(item, part);
  }

  bool isPositive() const {
    return declared.constraint == CASSMC_POSITIVE || declared.scale == CASSMC_SCALE_AMPLITUDE;
  }

  void readValue(const Setting &setting, Part part, size_t) const {
    if (declared.matrix && !(component.matrices.*declared.matrix).empty())
      return;
    const double value =
        setting.number(isPositive() ? Range::Positive : Range::Finite).value_or(NAN);
    for (cassmc_knowledge &entry : part)
      entry.value = value;
  }

  /// In a list, an infinite bound leaves an entry without one.
  Reader setter(double cassmc_knowledge::*bound) const {
    return [=, this](const Setting &setting, Part part, size_t) {
      if (setting.is(nothingKnown.*bound))
        return;
      const Range range = !isPositive()                       ? Range::Finite
                          : bound == &cassmc_knowledge::least ? Range::NotNegative
                                                              : Range::Positive;
      const double value = setting.number(range).value_or(nothingKnown.*bound);
      for (cassmc_knowledge &entry : part)
        entry.*bound = value;
    };
  }

  void readPrior(const Setting &setting, Part part, size_t) const {
    const Section prior = setting.section(Table::Prior);
    const bool inLogs = prior["median"].isWritten() || prior["factor"].isWritten();
    auto has = [&](const char *key) { return prior[key].isWritten(); };
    if (!setting.isTable())
      return;
    if (inLogs ? !has("median") || !has("factor") || has("mean") || has("sd")
               : !has("mean") || !has("sd"))
      return setting.error("a prior has either mean and sd, or median and factor",
                           {"help: write { mean = 1.0, sd = 0.2 } for a normal one, or { median = "
                            "1.0, factor = 2 } for a log-normal one"});
    const std::optional<double> centre = inLogs
                                             ? prior["median"].number(Range::Positive)
                                             : prior["mean"].number(isPositive() ? Range::Positive
                                                                                 : Range::Finite),
                                spread = inLogs ? prior["factor"].number(Range::AboveOne)
                                                : prior["sd"].number(Range::Positive);
    if (!centre || !spread)
      return;
    for (cassmc_knowledge &entry : part) {
      entry.prior_centre = inLogs ? std::log(*centre) : *centre;
      entry.prior_sharpness = 1 / (inLogs ? std::log(*spread) : *spread);
      entry.prior_in_logs = inLogs;
      if (std::isnan(entry.value))
        entry.value = std::min(std::max(*centre, entry.least), entry.most);
    }
  }

  static void checkBounds(const Setting &table, Part part) {
    for (const cassmc_knowledge &entry : part) {
      if (entry.least >= entry.most)
        return table.error(fmt::format("{} has min = {}, which is not below max = {}", table.name(),
                                       entry.least, entry.most),
                           {"help: widen them; for a known value, write it with fixed = true"});
      if (entry.value < entry.least || entry.value > entry.most)
        return table.error(fmt::format("{} has the value {}, outside its bounds of {} and {}",
                                       table.name(), entry.value, entry.least, entry.most),
                           {"help: move the value or the bound"});
      if (entry.prior_in_logs && entry.value <= 0)
        return table.error(
            fmt::format("{} has the value {}, and a log-normal prior needs one above 0",
                        table.name(), entry.value),
            {"help: move the value, or give the prior a mean and an sd"});
    }
  }

  /// A covariance has one entry in two places, and a table in either speaks for both.
  void mirrorTables(const Setting &setting) {
    const int64_t size = extents.front();
    const std::vector<Setting> rows = setting.isArray() ? setting.items() : std::vector<Setting>();
    for (int64_t row = 0; row < size; ++row) {
      const std::vector<Setting> items = rows.empty() ? rows : rows[row].items();
      for (int64_t column = 0; column < size; ++column) {
        const bool isOwn = !items.empty() && items[column].isTable();
        const bool leads = isOwn ? column <= row || !rows[column].items()[row].isTable()
                                 : rows.empty() && column < row;
        if (leads) {
          cassmc_knowledge &twin = entries[column * size + row];
          const double value = twin.value;
          (twin = entries[row * size + column]).value = value;
        }
      }
    }
  }

  const Parameter &parameter;
  const Declaration &declared;
  const Component &component;
  std::vector<int64_t> extents;
  bool checksShape;
  Knowledge entries;
};

void readOwner(const Setting &table, Owner owner, const Component &component, Model &model,
               bool isStructureSound) {
  for (const Declaration &declared : declarations()) {
    if (declared.owner != owner || declared.written == Written::Nothing)
      continue;
    Setting setting = table;
    for (const std::string &key : runtime::split(std::string(declared.key), '/'))
      setting = setting.member(key);
    const std::optional<Parameter> parameter = parameterAt(declared, model, component);
    if (parameter && (isStructureSound || !declared.matrix))
      model.knowledge[parameter->path()] =
          KnowledgeReader(*parameter, component, isStructureSound).read(setting);
    else if (!parameter && isStructureSound && setting.isWritten() &&
             (!setting.isString() || declared.written != Written::NumbersOrKind))
      setting.error(fmt::format("there is no {} to say this of", setting.name()),
                    {fmt::format("note: that parameter is present {}", declared.exists.words),
                     "help: remove it"});
  }
}

} // namespace

void readKnowledge(const Setting &root, Model &model, bool isStructureSound) {
  readOwner(root.member("observations"), Owner::Observations, {}, model, isStructureSound);
  const Setting components = root.member("component");
  const std::vector<Setting> tables =
      components.isWritten() ? components.items() : std::vector{components};
  for (size_t index = 0; index < model.components.size(); ++index) {
    const Component &component = model.components[index];
    readOwner(tables[index], Owner::Component, component, model, isStructureSound);
    if (component.isIdle)
      for (auto [key, value] : {std::pair{"/loadings", 0.0}, {"/time/lengthscale", 1.0}}) {
        cassmc_knowledge known = nothingKnown;
        known.value = value;
        known.fixed = 1;
        model.knowledge[component.name + key] = {known};
      }
  }
}

} // namespace cassmc::frontend
