#include "runtime/app/SessionFlags.h"

namespace cassmc::runtime {

static CLI::Option *addRepeatable(CLI::App &command, const std::string &flag,
                                  const std::string &help,
                                  const std::function<void(const std::string &)> &take) {
  return command.add_option_function<std::string>(flag, take, help)->trigger_on_parse();
}

CLI::Option *SessionFlags::addData(CLI::App &command, const std::string &help, bool takesSeveral) {
  if (takesSeveral)
    return command.add_option("DATA", data, help)->type_name("")->allow_extra_args();
  return command
      .add_option_function<std::string>(
          "DATA", [this](const std::string &one) { data = {one}; }, help)
      ->type_name("");
}

CLI::Option *SessionFlags::add(CLI::App &command, const std::string &flag, Member member,
                               const std::string &kind, const std::string &help) {
  flags[flag].first = member;
  return addRepeatable(
             command, flag, help,
             [this, flag](const std::string &value) { flags[flag].second.push_back(value); })
      ->type_name(kind);
}

CLI::Option *SessionFlags::addInputs(CLI::App &command, const std::string &flag,
                                     const std::string &help) {
  return addRepeatable(command, flag, help,
                       [this, flag](const std::string &value) {
                         const size_t sign = value.find('=');
                         if (sign == 0 || sign >= value.size() - 1)
                           fail(Status::Usage,
                                "{0} takes an input's name and its data, as in {0} "
                                "stimulus=stimulus.npy, not '{1}'",
                                flag, value);
                         inputs[flag][value.substr(0, sign)].push_back(value.substr(sign + 1));
                       })
      ->type_name("NAME=DATA");
}

void SessionFlags::deal(Options &options) const {
  const size_t count = std::max<size_t>(data.size(), 1);
  for (size_t session = 0; session < count; ++session) {
    auto pick = [&](const std::string &flag, const Values &values) {
      if (values.size() != 1 && values.size() != count)
        fail(Status::Usage, "{} is given {} times; give it once{}", flag, values.size(),
             count > 1 ? fmt::format(", or once for each of the {} sessions", count) : "");
      return values[session % values.size()];
    };
    Request &request = options.sessions.emplace_back(options.input);
    request.data = data.empty() ? "" : data[session];
    request.isOneOfSeveral = count > 1 || options.addTo;
    for (const auto &[flag, given] : flags)
      if (!given.second.empty())
        request.*given.first = pick(flag, given.second);
    for (const auto &[flag, named] : inputs)
      for (const auto &[name, values] : named)
        (flag == "--input" ? request.inputs : request.trainInputs)[name] =
            pick(fmt::format("{} {}", flag, name), values);
  }
  options.input = options.sessions.front();
  options.targets.conditions = options.input.conditions;
}

} // namespace cassmc::runtime
