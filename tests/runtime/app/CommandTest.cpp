#include "runtime/app/Run.h"
#include "runtime/base/Text.h"
#include "runtime/base/Values.h"
#include "runtime/formats/hdf5/Hdf5Reader.h"
#include "runtime/recording/fit/FitFile.h"
#include "tests/runtime/Testing.h"
#include "tests/runtime/ToyProgram.h"

namespace cassmc::runtime {
namespace {

using testing::HasSubstr;

class CommandTest : public FolderTest {
protected:
  void SetUp() override {
    FolderTest::SetUp();
    previousFolder = std::filesystem::current_path();
    std::filesystem::current_path(folder);
    save("data.h5", recording);
  }
  void TearDown() override {
    std::filesystem::current_path(previousFolder);
    FolderTest::TearDown();
  }

  static void save(const std::string &file, const Recording &data) {
    Hdf5Writer writer(file);
    writer.write("y", {{data.trials, data.bins, data.channels}, data.values});
    writer.commit();
  }

  /// A fit that holds only parameters: ones, except for `changes`.
  void saveParameters(const std::string &file, Parameters changes) const {
    for (const Slot &slot : ParameterLayout(toy.program, 4).slots)
      changes.try_emplace(slot.name, Array::filled(slot.shape, 1));
    Hdf5Writer writer(file);
    for (const auto &[name, array] : changes)
      if (!array.values.empty())
        writer.write("parameters/" + name, array, Hdf5Writer::Type::Float32);
    writer.commit();
  }

  int run(const std::string &line, const ToyProgram &program) {
    std::vector<std::string> words = split("toy " + line, ' ');
    std::vector<const char *> arguments(words.size());
    std::ranges::transform(words, arguments.begin(), &std::string::c_str);
    testing::internal::CaptureStdout();
    testing::internal::CaptureStderr();
    int status = runCommandLine(program.compiled, arguments);
    output = testing::internal::GetCapturedStdout();
    messages = testing::internal::GetCapturedStderr();
    return status;
  }
  int run(const std::string &line) { return run(line, toy); }

  ToyProgram toy;
  Recording recording = makeNoise(3, 6, 4);
  std::filesystem::path previousFolder;
  std::string output, messages;
};

TEST_F(CommandTest, FitReportsTheLossThatLossGives) {
  ASSERT_EQ(run("fit data.h5 -o fit.h5 --epochs 7 --json --quiet"), 0) << messages;
  EXPECT_EQ(messages, "");
  EXPECT_THAT(output, HasSubstr(R"("epochs":7)"));
  const std::string loss = split(output, ',').front();
  ASSERT_EQ(run("loss data.h5 --fit fit.h5 --json --repeat 3"), 0) << messages;
  EXPECT_EQ(split(output, ',').front(), loss);

  Hdf5Reader fit("fit.h5");
  EXPECT_EQ(fit.attribute("/", "format_version"), 1);
  EXPECT_EQ(fit.readText("model/text"), "# toy\n");
  EXPECT_EQ(fit.read("history/loss").shape, Shape{8});
}

TEST_F(CommandTest, ASeedFixesTheBytesOfAFitOnAnyNumberOfThreads) {
  ToyProgram batched(R"({"training": {"start": "pca", "batch_size": 1, "validation": 0.3}})");
  ASSERT_EQ(run("fit data.h5 -o a.h5 --seed 5 --threads 1", batched), 0) << messages;
  ASSERT_EQ(run("fit data.h5 -o b.h5 --seed 5 --threads 3", batched), 0) << messages;
  EXPECT_TRUE(contentsOf("a.h5") == contentsOf("b.h5"));
}

TEST_F(CommandTest, NoEpochsReturnTheInitialValues) {
  saveParameters("init.h5", {{"observations/noise", {{4}, {1, 2, 3, 4}}}, {"actions/weights", {}}});
  ASSERT_EQ(run("fit data.h5 -o fit.h5 --init init.h5 --epochs 0"), 0) << messages;
  EXPECT_EQ(Hdf5Reader("fit.h5").read("parameters/observations/noise"), (Array{{4}, {1, 2, 3, 4}}));
}

TEST_F(CommandTest, PredictUsesTheFitsBinWidthAndPadsWithNan) {
  ASSERT_EQ(run("fit data.h5 -o fit.h5 --bin-width 0.25"), 0) << messages;
  std::ranges::fill(recording.row(1, 5), NAN);
  save("ragged.h5", recording);
  ASSERT_EQ(run("predict ragged.h5 --fit fit.h5 -o out.h5"), 0) << messages;
  Hdf5Reader out("out.h5");
  EXPECT_THAT(out.read("mean").values,
              testing::Pointwise(testing::NanSensitiveDoubleNear(1e-5), recording.values));
  EXPECT_EQ(out.read("variance").values[0], 0.25);
  EXPECT_EQ(out.read("predictive_variance").values[2],
            0.25 + Hdf5Reader("fit.h5").read("parameters/observations/noise").values[2]);
}

TEST_F(CommandTest, HeldOutValuesReachNothing) {
  ToyProgram smoothing(R"({"observations": {"smoothing": 2, "transform": "sqrt"}})");
  saveParameters("fit.h5", {});
  std::string first;
  for (double value : std::initializer_list<double>{0, 1e30, NAN, -0.5, INFINITY}) {
    save("held.h5", makeRecording(2, 5, 4, [&](int64_t, int64_t bin, int64_t channel) {
           return channel == 2 ? value : static_cast<double>(bin);
         }));
    ASSERT_EQ(run("predict held.h5 --fit fit.h5 -o out.h5 --hold-out 2", smoothing), 0) << messages;
    if (first.empty())
      first = contentsOf("out.h5");
    EXPECT_TRUE(contentsOf("out.h5") == first) << value;
  }
}

TEST_F(CommandTest, TheDataMayLackTheHeldOutChannels) {
  saveParameters("fit.h5", {});
  save("part.h5", makeRecording(3, 6, 2, [&](int64_t trial, int64_t bin, int64_t channel) {
         return recording.read(trial, bin)[2 * channel];
       }));
  ASSERT_EQ(run("predict data.h5 --fit fit.h5 -o a.h5 --hold-out 1,3"), 0) << messages;
  ASSERT_EQ(run("predict part.h5 --fit fit.h5 -o b.h5 --hold-out 1,3"), 0) << messages;
  EXPECT_TRUE(contentsOf("a.h5") == contentsOf("b.h5"));
  EXPECT_EQ(run("predict part.h5 --fit fit.h5 -o b.h5 --hold-out 1"), 4);
}

TEST_F(CommandTest, AChannelNeverObservedInTrainingIsNotUsedLater) {
  hideChannels(recording, std::vector<int64_t>{3});
  save("gap.h5", recording);
  ASSERT_EQ(run("fit gap.h5 -o fit.h5"), 0) << messages;
  ASSERT_EQ(run("predict gap.h5 --fit fit.h5 -o a.h5"), 0) << messages;
  ASSERT_EQ(run("predict data.h5 --fit fit.h5 -o b.h5"), 0) << messages;
  EXPECT_THAT(messages, HasSubstr("warning: 1 channel (3) never observed"));
  EXPECT_TRUE(contentsOf("a.h5") == contentsOf("b.h5"));
}

TEST_F(CommandTest, TheGradientHasTheShapeOfWhatIsStored) {
  saveParameters("each.h5", {});
  saveParameters("one.h5", {{"observations/noise", {{}, {1}}}});
  ASSERT_EQ(run("loss data.h5 --fit each.h5 -o a.h5"), 0) << messages;
  ASSERT_EQ(run("loss data.h5 --fit one.h5 -o b.h5"), 0) << messages;
  std::vector<double> each = Hdf5Reader("a.h5").read("gradient/observations/noise").values;
  EXPECT_EQ(Hdf5Reader("b.h5").read("gradient/observations/noise"),
            Array::filled({}, std::accumulate(each.begin(), each.end(), 0.0)));
}

TEST_F(CommandTest, RefusesParametersThatDoNotFit) {
  for (const auto &[name, array, words] :
       {std::tuple{"actions/block", Array{{4}, {0, 1, 2, 3}}, "from 0 to 2"},
        {"actions/block", {{4}, {0, 1, 0.5, 2}}, "whole number"},
        {"observations/noise", {{4}, {1, 0, 1, 1}}, "must be positive"},
        {"observations/mean", {{4}, {1, NAN, 1, 1}}, "must be finite"},
        {"observations/mean", {{2}, {1, 1}}, "fit of 2 channels, but the data has 4"},
        {"field/space/positions", {{4, 1}, {1, 2, 3, 4}}, "needs [4, 2]"},
        {"field/time/lengthscale", {}, "lacks /parameters/field/time/lengthscale"}}) {
    saveParameters("bad.h5", {{name, array}});
    EXPECT_EQ(run("loss data.h5 --fit bad.h5"), 4);
    EXPECT_THAT(messages, HasSubstr(words));
  }
}

TEST_F(CommandTest, RefusesAFitOfAnotherModelButNotOfOtherTraining) {
  ASSERT_EQ(run("fit data.h5 -o fit.h5"), 0) << messages;
  EXPECT_EQ(run("loss data.h5 --fit fit.h5", ToyProgram(R"({"training": {"epochs": 1}})")), 0);
  EXPECT_EQ(run("loss data.h5 --fit fit.h5", ToyProgram(R"({"actions": {"count": 5}})")), 4);
  EXPECT_THAT(messages, HasSubstr("actions.count is 3 in the fit and 5 here"));
}

TEST_F(CommandTest, EachMistakeHasItsStatusAndAWayOut) {
  for (const auto &[line, status, words] :
       {std::tuple{"fti data.h5", 2, "did you mean 'fit'?"},
        {"fit data.h5 -o f.h5 --epoch 3", 2, "did you mean '--epochs'?"},
        {"fit data.h5 --ouput f.h5", 2, "did you mean '--output'?"},
        {"fit data.h5 -o f.h5 --filter", 2, "a flag of predict"},
        {"inspect data.h5 more.h5", 2, "unexpected argument 'more.h5'"},
        {"fit data.h5", 2, "--output is required"},
        {"fit data.h5 -o f.h5 --epochs -1", 2, "whole number"},
        {"fit data.h5 -o f.h5 --bin-width nan", 2, "positive number"},
        {"fit data.h5 -o data.h5", 2, "overwrite"},
        {"loss data.h5 --fit data.h5", 4, "not a fit"},
        {"fit absent.h5 -o no/f.h5", 6, "no folder"},
        {"info --device cuda", 6, "has no CUDA code"}}) {
    EXPECT_EQ(run(line), status) << line;
    EXPECT_THAT(messages, HasSubstr(words));
    EXPECT_EQ(output, "");
  }
}

TEST_F(CommandTest, RefusesCodeForAnotherRuntime) {
  ++toy.compiled.abi_version;
  EXPECT_EQ(run("info"), 70);
  EXPECT_THAT(messages, HasSubstr("compile the model again"));
}

TEST_F(CommandTest, InfoDescribesTheParameters) {
  ASSERT_EQ(run("info --json"), 0);
  EXPECT_THAT(output, HasSubstr(R"("field/space/positions":["channels",2])"));
}

} // namespace
} // namespace cassmc::runtime
