#include "compiler/Frontend/Parameters.h"
#include "compiler/Frontend/Readers.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <set>

namespace cassmc::frontend {
namespace {

std::string_view defaultName(Component::Kind kind) {
  switch (kind) {
  case Component::Kind::Field:
    return "field";
  case Component::Kind::Factors:
    return "latents";
  case Component::Kind::Explicit:
    return "state";
  }
  return {};
}

/// Written names come first, so that a default never takes one of them.
void nameComponents(std::vector<Component> &components, const std::vector<Section> &sections) {
  std::set<std::string> taken;
  std::vector<Component *> unnamed;
  for (size_t index = 0; index < components.size(); ++index) {
    const Setting setting = sections[index]["name"];
    std::optional<std::string> name = setting.string();
    if (!name) {
      unnamed.push_back(&components[index]);
      continue;
    }
    checkName(setting, *name, "a component");
    if (!taken.insert(*name).second)
      setting.error(fmt::format("two components are named {}", inQuotes(*name)),
                    {"help: give this one another name, or remove the line to get a default"});
    components[index].name = *name;
  }

  for (Component *component : unnamed) {
    component->name = defaultName(component->kind);
    for (int number = 2; !taken.insert(component->name).second; ++number)
      component->name = fmt::format("{}{}", defaultName(component->kind), number);
  }
}

/// Refuses `key` in a component whose kind was decided by the key `decisive`.
void refuseBeside(const Section &section, std::string_view key, std::string_view decisive) {
  if (Setting setting = section[key]; setting.isWritten())
    setting.error(
        fmt::format("a component with {} takes no {}", decisive, key),
        {"note: a component is a field (time, space), factors (factors, time) or written matrices",
         "help: remove it, or move it below a new line [[component]]"});
}

/// A number stands for the label that is spelt so.
std::vector<std::string> readLabels(const Setting &setting) {
  std::vector<std::string> labels;
  for (const Setting &item : setting.items())
    if (item.is(""))
      item.error("an empty label names no channel", {"help: remove it"});
    else if (item.isString())
      labels.push_back(item.string().value_or(""));
    else if (const std::optional<double> number = item.number(Range::Finite, "VISp"))
      labels.push_back(fmt::format("{}", *number));
  if (setting.isWritten() && setting.items().empty())
    setting.error("labels is empty, so the component would reach no channel",
                  {R"(help: write labels = ["VISp"], or remove it for all channels)"});
  std::ranges::sort(labels);
  labels.erase(std::ranges::unique(labels).begin(), labels.end());
  return labels;
}

Component idleComponent() {
  Component idle;
  idle.kind = Component::Kind::Factors;
  idle.name = idleName;
  idle.factors = 1;
  idle.time.kernel.value = TimeKernel::Matern12;
  idle.time.order = 0;
  idle.isIdle = true;
  return idle;
}

Component readComponent(const Section &section) {
  Component result;
  result.position = section.position();
  result.labels = readLabels(section["labels"]);
  const std::vector<std::string> keys = matrixKeys();
  const auto matrix =
      std::ranges::find_if(keys, [&](std::string_view key) { return section[key].isWritten(); });

  if (Setting factors = section["factors"]; factors.isWritten()) {
    result.kind = Component::Kind::Factors;
    result.factors = factors.integer(1, mostFactors).value_or(1);
    result.time = readTime(section["time"].section(Table::Time));
    refuseBeside(section, "space", "factors");
    for (std::string_view key : keys)
      refuseBeside(section, key, "factors");
  } else if (matrix != keys.end()) {
    result.kind = Component::Kind::Explicit;
    result.matrices = readMatrices(section);
    refuseBeside(section, "time", *matrix);
    refuseBeside(section, "space", *matrix);
  } else {
    result.time = readTime(section["time"].section(Table::Time));
    result.space = readSpace(section["space"].section(Table::Space));
  }

  if (Setting learn = section["learn"]; learn.isWritten() && matrix == keys.end())
    learn.error(
        "learn lists written matrices, and this component has none",
        {"help: remove it; its parameters are learned unless [training] has them in fixed"});
  return result;
}

} // namespace

/// A name becomes an HDF5 group beside "observations" and "actions", and a part of dotted paths.
void checkName(const Setting &setting, const std::string &name, std::string_view what) {
  constexpr size_t longestName = 64;
  auto isLetter = [](unsigned char character) { return std::isalpha(character) != 0; };
  auto isAllowed = [](unsigned char character) {
    return std::isalnum(character) != 0 || character == '_' || character == '-';
  };
  if (name.empty() || name.size() > longestName || !isLetter(name.front()) ||
      !std::ranges::all_of(name, isAllowed))
    setting.error(
        fmt::format("{} cannot name {}", inQuotes(name), what),
        {fmt::format("help: start with a letter, and use at most {} ASCII letters, digits, "
                     "underscores and hyphens",
                     longestName)});
  else if (name == "observations" || name == "actions")
    setting.error(
        fmt::format("{} cannot name {}: a fit file has a group of that name", inQuotes(name), what),
        {R"(help: choose another name, such as "field")"});
}

std::vector<Area> areasOf(const std::vector<Component> &components) {
  std::map<std::string, std::vector<size_t>> reachedBy;
  for (size_t index = 0; index < components.size(); ++index)
    for (const std::string &label : components[index].labels)
      reachedBy[label].push_back(index);
  std::map<std::vector<size_t>, Area> alike;
  for (const auto &[label, reaching] : reachedBy)
    alike[reaching].push_back(label);
  std::vector<Area> areas;
  areas.reserve(alike.size());
  for (auto &[reaching, labels] : alike)
    areas.push_back(std::move(labels));
  return areas;
}

std::vector<Component> readComponents(const Setting &setting, bool hasInputs) {
  if (hasInputs && !setting.isWritten())
    return {idleComponent()};
  std::vector<Setting> items = setting.items();
  if (!setting.isWritten())
    items.push_back(setting);
  else if (setting.isTable())
    setting.error(
        "a component starts with a line [[component]], in double brackets",
        {"help: write [[component]] above the component's keys, in place of any [component]"});
  else if (items.empty())
    setting.error("the model has no component", {"help: remove this line to get the default one"});
  if (std::ssize(items) > mostComponents) {
    items[mostComponents].error(
        fmt::format("the model has {} components, and may have {}", items.size(), mostComponents),
        {"help: remove some; one component can hold many factors, or many states"});
    items.erase(items.begin() + mostComponents, items.end());
  }

  std::vector<Section> sections;
  std::vector<Component> components;
  for (const Setting &item : items) {
    sections.push_back(item.section(Table::Component));
    components.push_back(readComponent(sections.back()));
  }
  nameComponents(components, sections);
  return components;
}

} // namespace cassmc::frontend
