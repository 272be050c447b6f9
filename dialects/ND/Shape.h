// Extents, shapes, and the subscripts of a map.
#pragma once

#include "runtime/abi/cassmc_abi.h"

#include "mlir/IR/OpImplementation.h"
#include "llvm/ADT/MapVector.h"

#include <optional>
#include <string>

namespace cassmc::nd {

/// An extent is a positive number, one of these, or a formula in one of these. They are encoded
/// as the runtime expects them.
constexpr int64_t channelAxis = -1 - CASSMC_CHANNELS;
constexpr int64_t binAxis = -1 - CASSMC_BINS;
constexpr int64_t trialAxis = -1 - CASSMC_TRIALS;
constexpr int64_t flatAxis = -1 - CASSMC_LENGTH;
constexpr int64_t allChannelsAxis = -1 - CASSMC_ALL_CHANNELS;
constexpr int64_t patchAxis = -1 - CASSMC_PATCHES;
constexpr int64_t gappedPatchAxis = -1 - CASSMC_GAPPED_PATCHES;
constexpr int64_t byteAxis = -1 - CASSMC_BYTES;
constexpr int64_t regressorAxis = -1 - CASSMC_REGRESSORS;
constexpr int64_t driveAxis = -1 - CASSMC_DRIVES;
constexpr int64_t courseAxis = -1 - CASSMC_COURSES;

using Shape = llvm::SmallVector<int64_t, 6>;
using ShapeRef = llvm::ArrayRef<int64_t>;

inline bool isNamed(int64_t extent) { return extent < 0; }
inline bool isPatchAxis(int64_t extent) { return extent == patchAxis || extent == gappedPatchAxis; }
inline bool isStatic(ShapeRef shape) { return llvm::none_of(shape, isNamed); }

/// What an extent stands for: multiple * ceil(size / divisor) + constant.
struct Formula {
  static Formula of(int64_t extent);
  int64_t extent() const;

  /// Whether two formulas differ only in their multiples and constants, and so can be added.
  bool isLike(const Formula &other) const;

  unsigned size = 0;    ///< Which of a call's sizes.
  int64_t multiple = 0; ///< 0 for a number.
  int64_t divisor = 1;  ///< At most 255, or `flatAxis`.
  int64_t constant = 0;
};

/// Which of a call's sizes a named extent depends on.
inline unsigned sizeIndex(int64_t extent) { return Formula::of(extent).size; }
inline bool growsWithChannels(int64_t extent) {
  return isNamed(extent) && sizeIndex(extent) == CASSMC_CHANNELS;
}
inline bool growsWithChannels(ShapeRef shape) {
  return llvm::any_of(shape, [](int64_t extent) { return growsWithChannels(extent); });
}

/// How many parts of length `divisor` cover one of a call's sizes.
int64_t partsOf(int64_t size, int64_t divisor);

/// Counts the tiles of consecutive channels.
inline int64_t tileAxis() { return partsOf(channelAxis, CASSMC_TILE_CHANNELS); }

/// The number of elements in a shape, if a formula can give it.
std::optional<int64_t> flatExtent(ShapeRef shape);

/// The sum of two extents whose formulas are alike.
int64_t addExtents(int64_t left, int64_t right);

/// Whether `left` is at least `right` whatever the sizes.
bool isAtLeast(int64_t left, int64_t right);

char sizeName(unsigned index);

Shape join(ShapeRef front, ShapeRef back);

/// The number of elements with typical values for the named extents, for choosing between
/// equivalent forms.
double typicalSize(ShapeRef shape);

std::string toString(ShapeRef shape);
/// These take 0 too.
mlir::ParseResult parseExtent(mlir::AsmParser &parser, mlir::IntegerAttr &extent);
void printExtent(mlir::AsmPrinter &printer, mlir::Operation *op, mlir::IntegerAttr extent);

mlir::ParseResult parseShape(mlir::AsmParser &parser, llvm::SmallVectorImpl<int64_t> &shape);
void printShape(mlir::AsmPrinter &printer, ShapeRef shape);

using LoopExtents = llvm::SmallMapVector<char, int64_t, 8>;

/// `count` distinct index letters, skipping the first `skip`.
std::string letters(size_t count, size_t skip = 0);

/// The parsed form of "ij,j->i".
struct Subscripts {
  llvm::SmallVector<std::string> inputs;
  std::string result;

  /// "->" alone could mean no input or one scalar, so the count has to be given.
  static std::optional<Subscripts> parse(llvm::StringRef text, size_t inputCount);
  std::string str() const;

  /// A letter that appears nowhere here, nor in `taken`.
  char unusedLetter(llvm::StringRef taken = "") const;

  /// Letters renamed in order of appearance, so that equal maps compare equal.
  Subscripts normalized() const;
};

} // namespace cassmc::nd
