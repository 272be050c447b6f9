// Running other programs, and the files that they exchange.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace cassmc::driver {

/// A temporary folder, removed with its contents.
class Scratch {
public:
  Scratch();
  Scratch(const Scratch &) = delete;
  Scratch &operator=(const Scratch &) = delete;
  ~Scratch();

  std::string path(const std::string &name) const { return folder / name; }
  /// Returns the path.
  std::string write(const std::string &name, const std::string &contents) const;

private:
  std::filesystem::path folder;
};

std::string readFile(const std::filesystem::path &path);

/// To standard output.
void print(const std::string &text);

struct Outcome {
  int status; ///< Negative if the program did not start, or a signal ended it.
  /// All that the program printed, or why it did not start.
  std::string output;

  bool succeeded() const { return status == 0; }
};

/// Whether a program's standard error joins its output, or goes to the user as it comes.
enum class Messages { Kept, Shown };

/// The first word is the program's path. No shell is involved.
Outcome runTool(const std::vector<std::string> &command, Messages messages = Messages::Kept);

} // namespace cassmc::driver
