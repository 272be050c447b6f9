#include "dialects/ND/Shape.h"

#include "llvm/ADT/StringExtras.h"

using namespace mlir;

namespace cassmc::nd {

constexpr StringLiteral sizeNames = "nTBLNPQDRSC";
constexpr StringLiteral alphabet = "ijklmnopqrstuvwxyzabcdefghIJKLMNOPQRSTUVWXYZABCDEFGH";

char sizeName(unsigned index) { return sizeNames[index]; }

Shape join(ShapeRef front, ShapeRef back) {
  Shape joined(front);
  llvm::append_range(joined, back);
  return joined;
}

constexpr int divisorShift = CASSMC_DIVISOR_SHIFT, multipleShift = CASSMC_MULTIPLE_SHIFT,
              constantShift = CASSMC_CONSTANT_SHIFT;
constexpr int64_t flatDivisor = 256, mostMultiple = int64_t{1} << (constantShift - multipleShift);
static_assert(CASSMC_SIZE_COUNT <= 1 << divisorShift);

Formula Formula::of(int64_t extent) {
  if (!isNamed(extent))
    return {.constant = extent};
  int64_t code = -1 - extent, divisor = (code >> divisorShift) % flatDivisor + 1;
  return {static_cast<unsigned>(code % (1 << divisorShift)),
          (code >> multipleShift) % mostMultiple + 1, divisor == flatDivisor ? flatAxis : divisor,
          code >> constantShift};
}

int64_t Formula::extent() const {
  if (multiple == 0)
    return constant;
  return -1 - (size | ((divisor == flatAxis ? flatDivisor : divisor) - 1) << divisorShift |
               (multiple - 1) << multipleShift | constant << constantShift);
}

bool Formula::isLike(const Formula &other) const {
  return multiple == 0 || other.multiple == 0 || (size == other.size && divisor == other.divisor);
}

int64_t partsOf(int64_t size, int64_t divisor) {
  if (!isNamed(size))
    return llvm::divideCeilSigned(size, divisor);
  return Formula{sizeIndex(size), 1, divisor, 0}.extent();
}

std::optional<int64_t> flatExtent(ShapeRef shape) {
  if (llvm::count_if(shape, isNamed) > 1)
    return std::nullopt;
  const auto *named = llvm::find_if(shape, isNamed);
  Formula total = Formula::of(named == shape.end() ? 1 : *named);
  for (int64_t extent : shape) {
    total.multiple *= isNamed(extent) ? 1 : extent;
    total.constant *= isNamed(extent) ? 1 : extent;
  }
  return total.extent();
}

int64_t addExtents(int64_t left, int64_t right) {
  Formula total = Formula::of(std::min(left, right)), other = Formula::of(std::max(left, right));
  if (!total.isLike(other))
    llvm::reportFatalInternalError("cannot add the extents " + Twine(toString({left, right})));
  total.multiple += other.multiple;
  total.constant += other.constant;
  return total.extent();
}

bool isAtLeast(int64_t left, int64_t right) {
  Formula large = Formula::of(left), small = Formula::of(right);
  return large.isLike(small) && large.multiple >= small.multiple &&
         large.multiple + large.constant >= small.multiple + small.constant;
}

static double typicalExtent(int64_t extent) {
  constexpr double typical[CASSMC_SIZE_COUNT] = {1000, 100, 64, 10, 1000, 30, 30, 2, 16, 16, 16};
  if (!isNamed(extent))
    return static_cast<double>(extent);
  Formula formula = Formula::of(extent);
  return static_cast<double>(formula.multiple) * typical[formula.size] /
             typicalExtent(formula.divisor) +
         static_cast<double>(formula.constant);
}

double typicalSize(ShapeRef shape) {
  return llvm::product_of(llvm::map_range(shape, typicalExtent));
}

static std::string spellExtent(int64_t extent) {
  if (!isNamed(extent))
    return std::to_string(extent);
  Formula formula = Formula::of(extent);
  return (formula.multiple > 1 ? std::to_string(formula.multiple) + "*" : "") +
         sizeName(formula.size) + (formula.divisor != 1 ? "/" + spellExtent(formula.divisor) : "") +
         (formula.constant > 0 ? "+" + std::to_string(formula.constant) : "");
}

std::string toString(ShapeRef shape) {
  return "[" + llvm::join(llvm::map_to_vector(shape, spellExtent), ", ") + "]";
}

/// A number that is not negative, or the name of a size.
static std::optional<int64_t> parseTerm(AsmParser &parser) {
  StringRef name;
  if (succeeded(parser.parseOptionalKeyword(&name))) {
    if (name.size() != 1 || !sizeNames.contains(name))
      return std::nullopt;
    return -1 - static_cast<int64_t>(sizeNames.find(name));
  }
  int64_t number = -1;
  OptionalParseResult parsed = parser.parseOptionalInteger(number);
  return parsed.has_value() && succeeded(*parsed) && number >= 0 ? std::optional(number)
                                                                 : std::nullopt;
}

static std::optional<int64_t> parseFormula(AsmParser &parser) {
  std::optional<int64_t> multiple = 1, size = parseTerm(parser), divisor = 1, constant = 0;
  if (size && !isNamed(*size)) {
    if (failed(parser.parseOptionalStar()))
      return size;
    multiple = std::exchange(size, parseTerm(parser));
  }
  if (succeeded(parser.parseOptionalSlash()))
    divisor = parseTerm(parser);
  if (succeeded(parser.parseOptionalPlus()))
    constant = parseTerm(parser);
  auto within = [](std::optional<int64_t> value, int64_t least, int64_t end) {
    return value && *value >= least && *value < end;
  };
  if (!within(size, -CASSMC_SIZE_COUNT, 0) || !within(multiple, 1, mostMultiple) ||
      !within(constant, 0, INT32_MAX) || (divisor != flatAxis && !within(divisor, 1, flatDivisor)))
    return std::nullopt;
  return Formula{sizeIndex(size.value_or(0)), multiple.value_or(1), divisor.value_or(1),
                 constant.value_or(0)}
      .extent();
}

constexpr StringLiteral extentHelp =
    "an extent is a positive integer, n, T, B, L, N, P or Q, or a formula such as 2*n+3 or n/4";

ParseResult parseExtent(AsmParser &parser, IntegerAttr &extent) {
  SMLoc where = parser.getCurrentLocation();
  std::optional<int64_t> parsed = parseFormula(parser);
  if (!parsed)
    return parser.emitError(where, extentHelp);
  extent = parser.getBuilder().getI64IntegerAttr(*parsed);
  return success();
}

void printExtent(AsmPrinter &printer, Operation * /*op*/, IntegerAttr extent) {
  printer << spellExtent(extent.getInt());
}

ParseResult parseShape(AsmParser &parser, SmallVectorImpl<int64_t> &shape) {
  return parser.parseCommaSeparatedList(AsmParser::Delimiter::Square, [&]() -> ParseResult {
    SMLoc where = parser.getCurrentLocation();
    shape.push_back(parseFormula(parser).value_or(0));
    return shape.back() != 0 ? ParseResult::success() : parser.emitError(where, extentHelp);
  });
}

void printShape(AsmPrinter &printer, ShapeRef shape) { printer << toString(shape); }

std::string letters(size_t count, size_t skip) { return alphabet.substr(skip, count).str(); }

std::optional<Subscripts> Subscripts::parse(StringRef text, size_t inputCount) {
  if (!text.contains("->"))
    return std::nullopt;
  auto [left, right] = text.split("->");
  SmallVector<StringRef> parts;
  if (inputCount > 0 || !left.empty())
    left.split(parts, ',');
  auto isAlphanumeric = [](StringRef part) { return llvm::all_of(part, llvm::isAlnum); };
  if (parts.size() != inputCount || !llvm::all_of(parts, isAlphanumeric) ||
      !llvm::all_of(right, llvm::isAlpha))
    return std::nullopt;
  return Subscripts{{parts.begin(), parts.end()}, right.str()};
}

std::string Subscripts::str() const { return llvm::join(inputs, ",") + "->" + result; }

char Subscripts::unusedLetter(StringRef taken) const {
  return alphabet[alphabet.find_first_not_of(str() + taken.str())];
}

Subscripts Subscripts::normalized() const {
  Subscripts renamed = *this;
  std::string seen;
  auto rename = [&](std::string &indices) {
    for (char &index : indices) {
      if (llvm::isDigit(index))
        continue;
      if (!llvm::is_contained(seen, index))
        seen += index;
      index = alphabet[seen.find(index)];
    }
  };
  rename(renamed.result);
  llvm::for_each(renamed.inputs, rename);
  return renamed;
}

} // namespace cassmc::nd
