// What the runtime's tests share.
#pragma once

#include "runtime/base/Error.h"
#include "runtime/base/Random.h"
#include "runtime/base/Recording.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

namespace cassmc::runtime {

/// Whether `action` fails with this status and a message that contains `words`.
template <typename Action>
testing::AssertionResult failsWith(Status status, std::string_view words, Action action) {
  try {
    action();
  } catch (const Error &error) {
    if (error.status() == status && std::string_view(error.what()).find(words) != std::string::npos)
      return testing::AssertionSuccess();
    return testing::AssertionFailure()
           << "status " << static_cast<int>(error.status()) << ": " << error.what();
  }
  return testing::AssertionFailure() << "it did not fail";
}

/// Gives each test a folder of its own.
class FolderTest : public testing::Test {
protected:
  void SetUp() override {
    folder = testing::TempDir() + "cassmc-runtime-XXXXXX";
    ASSERT_NE(mkdtemp(folder.data()), nullptr);
  }
  void TearDown() override { std::filesystem::remove_all(folder); }

  std::string path(const std::string &name) const { return folder + "/" + name; }

  std::string writeFile(const std::string &name, std::string_view contents) const {
    std::ofstream(path(name), std::ios::binary) << contents;
    return path(name);
  }

  std::string contentsOf(const std::string &name) const {
    std::ifstream file(path(name), std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
  }

  std::string folder;
};

/// A recording whose entries are `value(trial, bin, channel)`.
template <typename Function>
Recording makeRecording(int64_t trials, int64_t bins, int64_t channels, Function value) {
  Recording recording{"test", trials, bins, channels, {}, 1, {}};
  for (int64_t trial = 0; trial < trials; ++trial)
    for (int64_t bin = 0; bin < bins; ++bin)
      for (int64_t channel = 0; channel < channels; ++channel)
        recording.values.push_back(static_cast<double>(value(trial, bin, channel)));
  return recording;
}

/// One trial of one channel.
inline Recording series(const std::vector<double> &values) {
  return {"test", 1, std::ssize(values), 1, values, 1, {}};
}

/// White noise in which channel c has mean c and standard deviation c + 1.
inline Recording makeNoise(int64_t trials, int64_t bins, int64_t channels) {
  Random random(1, Random::Stream::Start);
  return makeRecording(trials, bins, channels, [&](int64_t, int64_t, int64_t channel) {
    return static_cast<double>(channel) + static_cast<double>(channel + 1) * random.normal();
  });
}

} // namespace cassmc::runtime
