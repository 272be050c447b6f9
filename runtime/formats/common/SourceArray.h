// What the reader of every format is asked for, and what it gives back.
#pragma once

#include "runtime/formats/common/MatrixFile.h"

#include <optional>
#include <string>

namespace cassmc::runtime {

enum class Axis { Trial, Time, Channel };

/// What each axis of an array means. Empty stands for trial, time, channel, less those it lacks.
using Layout = std::vector<Axis>;

/// What an argument stands for, so that a file that holds many things can offer the right one.
enum class Purpose {
  Recording,  ///< DATA, --train, --truth and --psth.
  Positions,  ///< [channels, coordinates].
  Labels,     ///< A text or a whole number for each channel.
  Times,      ///< [bins] or [trials, bins].
  Behavior,   ///< Like a recording, with variables for channels.
  Conditions, ///< A text or a whole number for each trial. Also the lengths of trials.
};

struct ReadOptions {
  Purpose purpose = Purpose::Recording;
  /// The flags are meant for it, and not for a recording that it goes with. It may be left unread.
  bool isData = false;
  std::optional<double> binWidth = {};                  ///< --bin-width.
  std::optional<double> fitBinWidth = {};               ///< For spike times, without the flag.
  std::optional<std::string> trials = {};               ///< --trials: a table of intervals.
  std::optional<std::string> align = {};                ///< --align: a column of that table.
  std::optional<std::pair<double, double>> window = {}; ///< --window: seconds about that event.
  std::optional<double> sampleRate = {};                ///< --sample-rate.
  bool withPositions = false; ///< Whether a recording's positions are worth reading with it.
  std::string recordingSelection = {}; ///< DATA's NAME, if it is in the same file or folder.
  /// For behaviour that has a clock of its own: when the recording's bins start, [trials, bins],
  /// with NaN for padding. `binWidth` is then their width. Empty if the recording has no clock.
  Array binStarts = {};
};

struct SourceArray {
  std::string label; ///< FILE or FILE:NAME, for messages.
  Array array = {};  ///< NaN is missing, or pads a short trial.
  std::optional<double> binWidth = {};
  Layout axes = {}; ///< Empty unless the format says.
  /// [bins] or [trials, bins], on the file's clock, however uneven. Of binned spikes these are the
  /// bins' starts. Beside a `binWidth`, they only place the bins on that clock.
  std::vector<double> times = {};
  /// Empty if the file has none. Rows of positions, labels and conditions that come with ids are
  /// matched to the recording's by them, so a reader may give more rows, in any order.
  std::vector<std::string> channelIds = {}, trialIds = {};
  std::optional<Array> positions = {};   ///< [channels, coordinates], that come with a recording.
  std::vector<std::string> texts = {};   ///< Labels or conditions, in place of `array`.
  std::vector<std::string> remarks = {}; ///< How it was understood, in whole sentences.

  std::optional<UnreadArray> unread = {}; ///< If so, `array` has a shape but no values.
  bool axesAreFixed = false;              ///< --layout cannot overrule `axes`.
  Layout customaryAxes = {}; ///< Without `axes`: an order that the format's users often choose.
  std::string positionsLabel = {}; ///< If `positions` are an array of their own.
  std::string possibleTimes = {};  ///< An argument for --times that the file seems to offer.
};

} // namespace cassmc::runtime
