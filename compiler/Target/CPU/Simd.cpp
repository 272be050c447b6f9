#include "compiler/Target/CPU/Simd.h"

#include "mlir/Dialect/LLVMIR/LLVMDialect.h"
#include "mlir/Dialect/SCF/IR/SCF.h"
#include "mlir/Dialect/Vector/IR/VectorOps.h"

#include <bit>

using namespace mlir;

namespace cassmc::cpu {

static unsigned alignmentOf(Pointer pointer) { return pointer.element.getIntOrFloatBitWidth() / 8; }

Type Lanes::typeOf(Type element) const {
  return width == 1 ? element : VectorType::get(width, element);
}

Expr Lanes::positions(Expr first) const {
  if (width == 1)
    return first;
  SmallVector<Attribute> steps;
  for (int64_t lane = 0; lane < width; ++lane)
    steps.push_back(b->getIntegerAttr(first.type(), lane));
  auto type = cast<VectorType>(typeOf(first.type()));
  return first + Expr(*b, arith::ConstantOp::create(*b, DenseElementsAttr::get(type, steps)));
}

Lanes Lanes::limitedTo(Expr existing) const {
  Lanes limited = *this;
  if (width > 1 && existing.known().value_or(0) < width) {
    limited.available = existing;
    Expr count = min(existing, width).to(b->getI32Type());
    limited.mask = positions(count.like(0)) < count;
  }
  return limited;
}

Expr Lanes::maskOrAll() const {
  return mask ? mask : Expr::constant(*b, typeOf(b->getI1Type()), 1);
}

Expr Lanes::load(Pointer first) const {
  Type type = typeOf(first.element);
  auto whole = [&]() -> Value {
    return LLVM::LoadOp::create(*b, type, first.address, alignmentOf(first));
  };
  auto part = [&]() -> Value {
    return LLVM::MaskedLoadOp::create(*b, type, first.address, mask, zero(first.element),
                                      alignmentOf(first));
  };
  if (!mask || !first.element.isInteger(8))
    return {*b, mask ? part() : whole()};
  // Before AVX-512, a masked load of bytes takes a branch for each.
  auto choice = scf::IfOp::create(*b, type, Value(width <= available), /*withElseRegion=*/true);
  OpBuilder::InsertionGuard guard(*b);
  b->setInsertionPointToStart(choice.thenBlock());
  scf::YieldOp::create(*b, whole());
  b->setInsertionPointToStart(choice.elseBlock());
  scf::YieldOp::create(*b, part());
  return {*b, choice.getResult(0)};
}

Expr Lanes::load(Pointer first, Expr stride) const {
  if (width == 1 || stride.known() == 1)
    return load(first);
  // Separate loads, because microcode updates have made gathers many times slower than these.
  Value result = zero(first.element);
  for (int64_t lane = 0; lane < width; ++lane) {
    Expr position = mask ? min(available - 1, lane) : stride.like(static_cast<double>(lane));
    result = LLVM::InsertElementOp::create(*b, result, (first + position * stride).load(),
                                           integer(*b, lane));
  }
  return {*b, result};
}

void Lanes::store(Pointer first, Expr value) const {
  value = value.to(first.element).broadcastLike(typeOf(first.element));
  auto whole = [&] { LLVM::StoreOp::create(*b, value, first.address, alignmentOf(first)); };
  auto part = [&] {
    LLVM::MaskedStoreOp::create(*b, value, first.address, mask, alignmentOf(first));
  };
  if (!mask)
    return whole();
  // Before AVX-512, a masked store takes an AMD CPU some twenty cycles.
  if (constexpr int64_t avx2Bits = 256;
      available.known() || width * first.element.getIntOrFloatBitWidth() > avx2Bits)
    return part();
  when(width <= available, whole);
  when(available < width, part);
}

Expr Lanes::gather(Pointer base, Expr offsets) const {
  Value addresses = (base + offsets).address, present = maskOrAll();
  return {*b, LLVM::masked_gather::create(*b, typeOf(base.element), addresses, present,
                                          Value(zero(base.element)), alignmentOf(base))};
}

void Lanes::scatter(Pointer base, Expr offsets, Expr value) const {
  Value addresses = (base + offsets).address, present = maskOrAll();
  LLVM::masked_scatter::create(*b, value.to(base.element), addresses, present, alignmentOf(base));
}

void Lanes::accumulate(Pointer first, Expr value, Expr isFirst) const {
  Expr before = load(first);
  store(first, select(isFirst, before.like(0), before) + value.to(first.element));
}

Expr horizontalSum(Expr vector) {
  if (!isa<VectorType>(vector.type()))
    return vector;
  return {vector.builder(),
          vector::ReductionOp::create(vector.builder(), vector::CombiningKind::ADD, vector,
                                      arith::FastMathFlags::reassoc)};
}

static int64_t lanesOf(Expr vector) { return cast<VectorType>(vector.type()).getNumElements(); }

/// Lane k of the result is lane `source(k)` of the two vectors laid end to end.
static Expr shuffle(Expr first, Expr second, int64_t lanes, function_ref<int64_t(int64_t)> source) {
  SmallVector<int32_t> mask;
  for (int64_t lane = 0; lane < lanes; ++lane)
    mask.push_back(static_cast<int32_t>(source(lane)));
  return {first.builder(), LLVM::ShuffleVectorOp::create(first.builder(), first, second, mask)};
}

Exprs splitVector(Expr vector, int64_t lanes) {
  Exprs parts;
  for (int64_t start = 0; start < lanesOf(vector); start += lanes)
    parts.push_back(shuffle(vector, vector, lanes, [&](int64_t lane) { return start + lane; }));
  return parts;
}

Expr joinVectors(ArrayRef<Expr> vectors) {
  assert(std::has_single_bit(vectors.size()));
  if (vectors.size() == 1)
    return vectors.front();
  Expr first = joinVectors(vectors.take_front(vectors.size() / 2));
  return shuffle(first, joinVectors(vectors.drop_front(vectors.size() / 2)), 2 * lanesOf(first),
                 std::identity());
}

// Half a square leaves the registers to the caller, and its loads do one round of the shuffles.
ColumnReader::ColumnReader(const Machine &machine, Type element)
    : rows(machine.lanes(element)), columns(machine.vectorBytes > 16 ? rows / 2 : rows),
      section(Machine{16}.lanes(element)) {}

// Every shuffle here is a single x86 instruction that needs no table of indices: it either
// interleaves within sections, or takes every other section.
Exprs ColumnReader::read(function_ref<Pointer(int64_t)> rowAt) const {
  Exprs tile, next(columns);
  for (int64_t k = 0; k < columns; ++k) {
    Exprs halves;
    for (int64_t half = 0; half < rows / columns; ++half) {
      Pointer first = rowAt((k / section * 2 + half) * section + k % section);
      halves.push_back(Lanes(first.address.builder(), columns).load(first));
    }
    tile.push_back(joinVectors(halves));
  }
  for (int64_t round = 1; round < section; round *= 2, tile = next)
    for (int64_t k = 0; k < columns; ++k) {
      int64_t source = k - k % section + k % section / 2;
      next[k] = shuffle(tile[source], tile[source + section / 2], rows, [&](int64_t lane) {
        return lane % 2 * rows + lane - lane % section + (k % 2 * section + lane % section) / 2;
      });
    }
  if (columns == section)
    return tile;
  for (int64_t k = 0; k < columns; ++k)
    next[k] = shuffle(tile[k % section], tile[k % section + section], rows, [&](int64_t lane) {
      return (2 * (lane / section) + k / section) * section + lane % section;
    });
  return next;
}

Expr lookUp(const Machine &machine, Pointer table, int64_t count, Expr indices) {
  Builder &b = indices.builder();
  Lanes all(b, cast<VectorType>(indices.type()).getNumElements());
  Lanes vector(b, machine.lanes(table.element));
  constexpr int64_t mostVectors = 8;
  if (!machine.hasMasks() || !table.element.isF32() || all.width % vector.width != 0 ||
      count > mostVectors * vector.width)
    return all.gather(table, indices);

  // A permutation of each vector of the table is many times faster than a gather.
  if (machine.vectorBytes == 64 && all.width == vector.width && count > vector.width &&
      count <= 2 * vector.width) {
    // The second vector ends with the table, and so needs no mask.
    Expr shifted = select(indices < vector.width, indices, indices + (2 * vector.width - count));
    auto call = LLVM::CallIntrinsicOp::create(
        b, vector.typeOf(table.element), b.getStringAttr("llvm.x86.avx512.vpermi2var.ps.512"),
        ValueRange{vector.load(table), shifted, vector.load(table + (count - vector.width))});
    return {b, call.getResult(0)};
  }
  StringAttr permute = b.getStringAttr(machine.vectorBytes == 64 ? "llvm.x86.avx512.permvar.sf.512"
                                                                 : "llvm.x86.avx2.permps");
  Value result = all.zero(table.element);
  for (int64_t shift = 0; shift < all.width; shift += vector.width) {
    Expr own(b, LLVM::vector_extract::create(b, vector.typeOf(indices.element()), indices, shift));
    Expr found;
    for (int64_t first = 0; first < count; first += vector.width) {
      // The last vector ends with the table, and so needs no mask.
      int64_t start = std::max<int64_t>(std::min(first, count - vector.width), 0);
      Expr part = vector.limitedTo(integer(b, count)).load(table + start);
      auto call =
          LLVM::CallIntrinsicOp::create(b, part.type(), permute, ValueRange{part, own - start});
      Expr picked(b, call.getResult(0));
      found = found ? select(own < first, found, picked) : picked;
    }
    result = LLVM::vector_insert::create(b, result, found, shift);
  }
  return {b, result};
}

Exprs reduceAlong(Range range, int64_t step, ArrayRef<Cursor> cursors, const Exprs &initial,
                  function_ref<Exprs(Expr, ArrayRef<Pointer>, Exprs)> body) {
  Exprs state = initial;
  for (const Cursor &cursor : cursors)
    state.push_back(cursor.at.address);
  state = reduce(range, step, state, [&](Expr index, Exprs carried) {
    SmallVector<Pointer> pointers;
    for (auto [cursor, address] : llvm::zip(cursors, llvm::drop_begin(carried, initial.size())))
      pointers.emplace_back(address, cursor.at.element);
    carried.truncate(initial.size());
    carried = body(index, pointers, std::move(carried));
    for (auto [cursor, pointer] : llvm::zip(cursors, pointers))
      carried.push_back((pointer + cursor.stride).address);
    return carried;
  });
  state.truncate(initial.size());
  return state;
}

LaneTiling::LaneTiling(const Machine &machine, Type element, Expr extent, int64_t preferred)
    : extent(extent) {
  constexpr int64_t mostVectors = 5;
  int64_t width = machine.lanes(element);
  int64_t length = extent.known().value_or(0);
  if (length > 0 && length <= mostVectors * width) {
    // A narrower vector beats a masked one, whose store cannot be forwarded to the next load.
    widths.assign(length / width, width);
    for (auto rest = static_cast<uint64_t>(length % width); rest > 0;) {
      widths.push_back(
          static_cast<int64_t>(machine.hasMasks() ? std::bit_ceil(rest) : std::bit_floor(rest)));
      rest -= std::min<uint64_t>(rest, widths.back());
    }
  } else if (length > 0 && length % width == 0) {
    while ((length / width) % preferred != 0)
      --preferred;
    widths.assign(preferred, width);
  } else if (machine.hasMasks()) {
    widths.assign(preferred, width);
  } else {
    widths.push_back(1);
  }
  size = llvm::sum_of(widths);
  ragged = length == 0 || length % size != 0;
}

SmallVector<Lanes> LaneTiling::tileAt(Expr start, bool isWhole) const {
  SmallVector<Lanes> tile;
  int64_t shift = 0;
  for (int64_t width : widths) {
    Lanes lanes(start.builder(), width, shift);
    tile.push_back(ragged && !isWhole ? lanes.limitedTo(extent - start - shift) : lanes);
    shift += width;
  }
  return tile;
}

void LaneTiling::forEach(function_ref<void(Expr, ArrayRef<Lanes>)> body) const {
  auto visit = [&](Expr start) { body(start, tileAt(start)); };
  if (extent.known().value_or(size + 1) <= size)
    visit(extent.like(0));
  else
    loop(upTo(extent), size, visit);
}

int64_t tileHeight(Expr extent, int64_t limit) {
  std::optional<int64_t> known = extent.known();
  if (!known)
    return limit;
  for (int64_t height = limit; 2 * height > limit; --height)
    if (*known % height == 0)
      return height;
  return llvm::divideCeilSigned(*known, llvm::divideCeilSigned(*known, limit));
}

void prefetch(Pointer pointer, Cache level) {
  constexpr unsigned read = 0, data = 1;
  unsigned locality = level == Cache::First ? 3 : 2;
  LLVM::Prefetch::create(pointer.address.builder(), pointer.address, read, locality, data);
}

} // namespace cassmc::cpu
