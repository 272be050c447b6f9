// The flags that name arrays which go with DATA. A fit of several sessions takes each once for all,
// or once for each.
#pragma once

#include "runtime/app/Options.h"
#include "runtime/base/Flags.h"

#include <map>

namespace cassmc::runtime {

class SessionFlags {
public:
  using Member = std::optional<std::string> Request::*;

  CLI::Option *addData(CLI::App &command, const std::string &help, bool takesSeveral);
  CLI::Option *add(CLI::App &command, const std::string &flag, Member member,
                   const std::string &kind, const std::string &help);
  /// Of NAME=DATA.
  CLI::Option *addInputs(CLI::App &command, const std::string &flag, const std::string &help);

  /// Once all are parsed, it fills in the `sessions` and the `input`.
  void deal(Options &options) const;

private:
  using Values = std::vector<std::string>;

  Values data;
  std::map<std::string, std::pair<Member, Values>> flags;
  std::map<std::string, std::map<std::string, Values>> inputs; ///< By flag and name.
};

} // namespace cassmc::runtime
