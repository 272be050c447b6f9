// Files as editors and systems save them, and files that are no model at all.
#include "compiler/Frontend/SourceText.h"
#include "tests/compiler/Frontend/Errors.h"

#include <unistd.h>

#include <filesystem>
#include <fstream>

namespace cassmc::frontend {
namespace {

namespace fs = std::filesystem;
using namespace std::string_literals;
using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;

constexpr const char *plain = "# Matérn\n[actions]\ncount = 7\n";

template <typename Unit>
std::string bytesOf(std::basic_string_view<Unit> text, bool bigEndian) {
  std::string bytes;
  for (Unit unit : text)
    for (size_t index = 0; index < sizeof(Unit); ++index)
      bytes += static_cast<char>(unit >> (8 * (bigEndian ? sizeof(Unit) - 1 - index : index)));
  return bytes;
}

TEST(SourceText, IsTheSameHoweverItWasSaved) {
  std::u16string_view utf16 = u"\ufeff# Matérn\r\n[actions]\r\ncount = 7\r\n";
  std::u32string_view utf32 = U"\ufeff# Matérn\n[actions]\ncount = 7\n";
  for (const std::string &bytes :
       {"\xef\xbb\xbf"s + plain, "# Matérn\r\n[actions]\r\ncount = 7\r\n"s,
        "# Matérn\r[actions]\rcount = 7\r"s, bytesOf(utf16, false), bytesOf(utf16, true),
        bytesOf(utf32, false), bytesOf(utf32, true), bytesOf(utf16.substr(1), false),
        bytesOf(utf32.substr(1), true), "# Mat\xe9rn\n[actions]\ncount = 7\n"s}) {
    Model model = parseModel(bytes, "m.toml");
    EXPECT_EQ(model.text, plain);
    EXPECT_EQ(model.actions.count, 7);
  }
}

TEST(SourceText, LocatesBytesThatAreNotText) {
  EXPECT_THAT(errorsIn("\n# Mat\0rn\n"s), AllOf(StartsWith("m.toml:2:6: "), HasSubstr("NUL byte")));
  EXPECT_THAT(errorsIn("\xff\xfe#\0 "s), HasSubstr("not valid UTF-16LE"));
}

TEST(SourceText, ThatIsEmptyDrawsAWarning) {
  EXPECT_THAT(parseModel("", "m.toml").warnings, HasSubstr("sets nothing"));
}

TEST(SourceText, NamesOtherKindsOfFile) {
  EXPECT_THAT(errorsIn("\x89HDF\r\n"), HasSubstr("an HDF5 file"));
  EXPECT_THAT(errorsIn("\x93NUMPY"), HasSubstr("a NumPy array"));
  EXPECT_THAT(errorsIn("\177ELF"), HasSubstr("an executable"));
  EXPECT_THAT(errorsIn("{\\rtf1"), HasSubstr("plain text"));
  EXPECT_THAT(errorsIn("version https://git-lfs.github.com/spec/v1\n"), HasSubstr("git lfs pull"));
}

TEST(SourceText, CannotNestDeeplyEnoughToOverflowTheStack) {
  auto dottedKey = [](int dots) {
    std::string key = "a";
    for (int dot = 0; dot < dots; ++dot)
      key += ".a";
    return key + " = 1";
  };
  EXPECT_THAT(errorsIn(dottedKey(4096)), HasSubstr("unknown key \"a\""));
  EXPECT_THAT(errorsIn(dottedKey(32000)), HasSubstr("over 4096 dots"));
  std::string numbers = "1";
  for (int dot = 0; dot < 32000; ++dot)
    numbers += ".1";
  EXPECT_THAT(errorsIn("[" + numbers + "]"), HasSubstr("over 4096 dots"));
  EXPECT_THAT(errorsIn("a = " + std::string(largestModelBytes - 4, '[')),
              HasSubstr("not valid TOML"));
}

class ModelFile : public testing::Test {
protected:
  ModelFile() { fs::create_directories(folder); }
  ~ModelFile() override { fs::remove_all(folder); }

  std::string write(const std::string &name, const std::string &contents) const {
    std::ofstream(folder / name) << contents;
    return folder / name;
  }

  static std::string errorLoading(const std::string &path) {
    return messageOf([&] { loadModel(path); });
  }

  const fs::path folder =
      fs::path(testing::TempDir()) / ("cassmc-model-" + std::to_string(getpid()));
};

TEST_F(ModelFile, IsReadUpToTheLimit) {
  std::string text = plain;
  text.resize(largestModelBytes, '#');
  EXPECT_EQ(loadModel(write("full.toml", text)).text, text);
  EXPECT_THAT(errorLoading(write("huge.toml", text + "#")), HasSubstr("over 2 MiB"));
}

TEST_F(ModelFile, ThatIsMissingPointsToItsNeighbour) {
  std::string neighbour = write("kalman.toml", plain);
  std::string missing = folder / "kalmann";
  EXPECT_THAT(errorLoading(missing),
              AllOf(StartsWith(missing + ": error: the model file does not exist"),
                    HasSubstr("did you mean \"" + neighbour + "\"?")));
  EXPECT_THAT(errorLoading(folder / "nowhere" / "m.toml"), HasSubstr("check the path"));
}

TEST_F(ModelFile, ThatCannotBeOpenedGivesTheReason) {
  EXPECT_THAT(errorLoading(folder), HasSubstr("this is a folder"));
  fs::create_symlink("loop.toml", folder / "loop.toml");
  EXPECT_THAT(errorLoading(folder / "loop.toml"), HasSubstr("symbolic links"));
}

} // namespace
} // namespace cassmc::frontend
