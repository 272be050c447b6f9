#include "runtime/base/Checksum.h"
#include "runtime/base/Interrupt.h"
#include "runtime/base/Memory.h"
#include "runtime/base/Suggestion.h"
#include "runtime/base/Text.h"
#include "runtime/base/ThreadPool.h"
#include "tests/runtime/Testing.h"

namespace cassmc::runtime {
namespace {

TEST(ThreadPool, RunsEveryTaskOnceInEachOfManyShortLoops) {
  for (int64_t threads : {1, 2, 9}) {
    ThreadPool pool(threads);
    for (int64_t loop = 0; loop < 3000; ++loop) {
      std::vector<int> visits(loop % 13);
      pool.run(
          std::ssize(visits), [](void *all, int64_t index) { ++static_cast<int *>(all)[index]; },
          visits.data());
      ASSERT_THAT(visits, testing::Each(1));
    }
  }
}

TEST(ThreadPool, WakesSleepingWorkers) {
  ThreadPool pool(3);
  std::this_thread::sleep_for(std::chrono::milliseconds(20));
  // Each task waits for the others, so the loop ends only if three threads take part.
  std::atomic<int> arrived = 0;
  auto meet = [](void *counter, int64_t) {
    auto &count = *static_cast<std::atomic<int> *>(counter);
    for (++count; count < 3;)
      std::this_thread::yield();
  };
  pool.run(3, meet, &arrived);
  EXPECT_EQ(arrived, 3);
}

TEST(ThreadPool, PassesOnAnException) {
  setThreadCount(3);
  EXPECT_TRUE(failsWith(Status::Data, "task 7", [] {
    parallelFor(20, [](int64_t index) {
      if (index == 7)
        fail(Status::Data, "task {}", index);
    });
  }));
}

TEST(Checksum, SeesOrderAndLengthButNotWhichNanOrZero) {
  auto of = [](const std::vector<double> &values) { return checksum(values); };
  EXPECT_NE(of({1, 2}), of({2, 1}));
  EXPECT_NE(of({0}), of({0, 0}));
  EXPECT_EQ(of({NAN, 0.0}), of({-NAN, -0.0}));
}

TEST(Watchdog, EndsACommandThatDoesNotHeedASignal) {
  auto ignoreSignal = [] {
    const StopSignals signals;
    const Watchdog watchdog(StopSignals::received, 0.01,
                            []() -> Status { fail(Status::Interrupted, "last words"); });
    std::raise(SIGTERM);
    std::this_thread::sleep_for(std::chrono::seconds(30));
  };
  EXPECT_EXIT(ignoreSignal(), testing::ExitedWithCode(130), "^last words");
}

TEST(Array, Transposes) {
  Array array{{2, 1, 3}, {0, 1, 2, 3, 4, 5}};
  EXPECT_EQ(transposed(array, std::vector<int64_t>{2, 0, 1}),
            (Array{{3, 2, 1}, {0, 3, 1, 4, 2, 5}}));
}

TEST(Text, SuggestsOnlyWhatIsClose) {
  std::vector<std::string> flags = {"--epochs", "--seed", "--bin-width"};
  EXPECT_EQ(suggestion("--epoch", flags), "; did you mean '--epochs'?");
  EXPECT_EQ(suggestion("--bin", flags), "; did you mean '--bin-width'?");
  EXPECT_EQ(suggestion("--verbose", flags), "");
}

TEST(Text, ShowsACountAndAFewChannels) {
  EXPECT_EQ(describeChannels(std::vector<int64_t>{4}), "1 channel (4)");
  EXPECT_EQ(describeChannels(std::vector<int64_t>{1, 2, 3, 4, 5, 6}),
            "6 channels (1, 2, 3, 4, 5, ...)");
}

TEST(Memory, RefusesWithTheFigure) {
  EXPECT_TRUE(
      failsWith(Status::Resource, "this needs 2.5 PB", [] { requireMemory(2.5e15, "this"); }));
  EXPECT_NO_THROW(requireMemory(2e6, "this"));
}

} // namespace
} // namespace cassmc::runtime
