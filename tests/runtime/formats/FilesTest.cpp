#include "tests/runtime/formats/Files.h"
#include "runtime/base/Exit.h"
#include "runtime/formats/hdf5/Hdf5Reader.h"
#include "runtime/formats/hdf5/Hdf5Writer.h"
#include "runtime/formats/npy/Npy.h"
#include "runtime/recording/choose/Read.h"

#include <sys/resource.h>

#include <csignal>
#include <sstream>

namespace cassmc::runtime {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;
namespace fs = std::filesystem;

std::string npy(const std::string &type, const std::string &shape, const std::string &payload,
                bool columnMajor = false) {
  std::string header = fmt::format("{{'descr': {}, 'fortran_order': {}, 'shape': {}, }}\n", type,
                                   columnMajor ? "True" : "False", shape);
  return "\x93NUMPY\x01\x00"s + static_cast<char>(header.size()) + '\0' + header + payload;
}

Array parse(const std::string &bytes) {
  std::istringstream stream(bytes);
  return readNpy(stream, "x.npy");
}

TEST(Npy, ReadsEachKindOfNumberInEitherByteOrder) {
  EXPECT_THAT(parse(npy("'|b1'", "(2,)", "\x01\x00"s)).values, ElementsAre(1, 0));
  EXPECT_THAT(parse(npy("'|i1'", "(1,)", "\xff")).values, ElementsAre(-1));
  EXPECT_THAT(parse(npy("'<u2'", "(1,)", "\x01\xff")).values, ElementsAre(0xff01));
  EXPECT_THAT(parse(npy("'>i4'", "(1,)", "\xff\xff\xff\xfe")).values, ElementsAre(-2));
  EXPECT_THAT(parse(npy("'>f4'", "()", "\x3f\xc0\x00\x00"s)).values, ElementsAre(1.5));
  EXPECT_THAT(parse(npy("'<f2'", "(3,)", "\x00\xbe\x01\x00\x00\x7e"s)).values,
              ElementsAre(-1.5, 0x1p-24, testing::IsNan()));
}

TEST(Npy, ReadsColumnMajorOrder) {
  EXPECT_EQ(parse(npy("'|u1'", "(2, 3)", "\1\2\3\4\5\6", true)),
            (Array{{2, 3}, {1, 3, 5, 2, 4, 6}}));
}

TEST(Npy, SaysWhatItCannotRead) {
  for (const auto &[bytes, words] :
       {std::pair{npy("'|O'", "(1,)", "x"), "pickled"},
        {npy("'<c8'", "(1,)", "12345678"), "complex"},
        {npy("[('a', '<f8')]", "(1,)", "12345678"), "named fields"},
        {npy("'<f8'", "(-1,)", ""), "impossible shape"},
        {npy("'<f8'", "(4000000000, 4000000000, 4000000000)", "1"), "cut off"}})
    EXPECT_TRUE(failsWith(Status::Data, words, [&] { parse(bytes); }));
}

TEST(Npy, RefusesAFileCutAnywhere) {
  const std::string whole = npy("'<i2'", "(2, 2)", "aabbccdd");
  for (size_t length = 1; length < whole.size(); ++length)
    EXPECT_TRUE(failsWith(Status::Data, "cut off", [&] { parse(whole.substr(0, length)); }));
}

TEST_F(Files, AnUnfinishedOutputLeavesTheOldOneAndNothingElse) {
  writeFile("out.h5", "old");
  Hdf5Writer(path("out.h5")).write("x", {{1}, {1}});
  EXPECT_EQ(contentsOf("out.h5"), "old");
  EXPECT_EQ(std::distance(fs::directory_iterator(folder), {}), 1);
}

TEST_F(Files, AnInterruptedOutputLeavesNothing) {
  auto interrupt = [&] {
    removeUnfinishedOutputOnSignals();
    OutputFile output(path("out.h5"));
    std::raise(SIGTERM);
  };
  EXPECT_EXIT(interrupt(), testing::KilledBySignal(SIGTERM), "");
  EXPECT_TRUE(fs::is_empty(folder));
}

TEST_F(Files, WhatAKilledWriterLeftGoesWithTheNextCheck) {
  auto dieWhileWriting = [&] {
    const OutputFile output(path("out.h5"));
    std::raise(SIGKILL);
  };
  EXPECT_EXIT(dieWhileWriting(), testing::KilledBySignal(SIGKILL), "");
  checkOutput(path("other.h5"));
  EXPECT_FALSE(fs::is_empty(folder));
  checkOutput(path("out.h5"));
  EXPECT_TRUE(fs::is_empty(folder));
}

TEST_F(Files, AFullDiskLeavesTheOldOutput) {
  writeFile("out.h5", "old");
  auto writeTooMuch = [&] {
    const rlimit room{10000, 10000};
    setrlimit(RLIMIT_FSIZE, &room);
    std::signal(SIGXFSZ, SIG_IGN);
    std::_Exit(exitStatusOf([&] {
      Hdf5Writer writer(path("out.h5"));
      writer.write("x", Array::filled({5000}, 1));
      writer.commit();
      return Status::Done;
    }));
  };
  EXPECT_EXIT(writeTooMuch(), testing::ExitedWithCode(6), "out.h5: File too large");
  EXPECT_EQ(contentsOf("out.h5"), "old");
  EXPECT_EQ(std::distance(fs::directory_iterator(folder), {}), 1);
}

TEST_F(Files, AnOutputIsWrittenThroughASymbolicLink) {
  fs::create_symlink(writeFile("real.h5", "old"), path("link.h5"));
  writeTwoArrays("link.h5");
  EXPECT_TRUE(fs::is_symlink(path("link.h5")));
  EXPECT_TRUE(isHdf5(path("real.h5")));
}

TEST_F(Files, BadOutputsAreFoundAhead) {
  std::vector<std::string> inputs = {writeFile("in.h5", "data")};
  EXPECT_TRUE(failsWith(Status::Usage, "overwrite", [&] { checkOutput(path("./in.h5"), inputs); }));
  EXPECT_TRUE(failsWith(Status::Resource, "no folder", [&] { checkOutput(path("no/out.h5")); }));
  EXPECT_TRUE(failsWith(Status::Resource, "is a folder", [&] { checkOutput(folder); }));
}

} // namespace
} // namespace cassmc::runtime
