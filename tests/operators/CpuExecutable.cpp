// Runs in this process, on arrays between pages that catch a stray access.

#include "runtime/engine/cpu/CpuDevice.h"
#include "runtime/engine/device/Exchange.h"
#include "tests/operators/LoadedProgram.h"

#include "llvm/Support/Memory.h"
#include "llvm/Support/PrettyStackTrace.h"
#include "llvm/Support/Process.h"

#include <cstring>
#include <deque>
#include <span>
#include <sys/mman.h>

namespace cassmc::test {
namespace {

/// Memory that is full of NaN, and ends at a page that cannot be read or written.
class GuardedMemory {
public:
  explicit GuardedMemory(size_t bytes) {
    using llvm::sys::Memory;
    size_t page = llvm::sys::Process::getPageSizeEstimate();
    size_t usable = llvm::alignTo(bytes, page);
    std::error_code error;
    block = llvm::sys::OwningMemoryBlock(Memory::allocateMappedMemory(
        usable + page, nullptr, Memory::MF_READ | Memory::MF_WRITE, error));
    char *base = static_cast<char *>(block.base());
    if (error || mprotect(base + usable, page, PROT_NONE) != 0)
      throw std::bad_alloc();
    std::memset(base, 0xff, usable);
    start = base + usable - bytes;
  }

  void *data() const { return start; }

private:
  llvm::sys::OwningMemoryBlock block;
  void *start;
};

/// Calls `visit` with the elements of an array, in their own type.
void visitElements(const cassmc_array &array, void *data, size_t count, auto visit) {
  if (array.element == CASSMC_F64)
    visit(std::span(static_cast<double *>(data), count));
  else if (array.element == CASSMC_F32)
    visit(std::span(static_cast<float *>(data), count));
  else
    visit(std::span(static_cast<int32_t *>(data), count));
}

class CpuExecutable : public Executable {
public:
  CpuExecutable(const std::string &module, Precision precision, const CompileOptions &options)
      : loaded(module, precision, options) {}

  Tensors run(const std::string &function, const Sizes &given, const Tensors &inputs) override {
    const Sizes sizes = onOneRank(given);
    llvm::PrettyStackTraceFormat onCrash("running @%s", function.c_str());
    runtime::exchangeThrough(device);
    const cassmc_entry &entry = loaded.entry(function);
    std::span arrays(entry.arrays, entry.input_count + entry.output_count);
    Tensors tensors = tensorsFor(entry, sizes);
    std::deque<GuardedMemory> memory;
    std::vector<void *> pointers;
    for (auto [array, tensor] : llvm::zip(arrays, tensors)) {
      size_t bytes = tensor.size() * (array.element == CASSMC_F64 ? 8 : 4);
      pointers.push_back(memory.emplace_back(bytes).data());
    }
    for (size_t at = 0; at < inputs.size(); ++at)
      visitElements(arrays[at], pointers[at], inputs[at].size(),
                    [&](auto elements) { llvm::copy(inputs[at].values, elements.begin()); });

    auto bytes = static_cast<size_t>(entry.workspace_bytes(sizes.data()));
    GuardedMemory workspace(llvm::alignTo(bytes, CASSMC_ALIGNMENT));
    entry.run(sizes.data(), pointers.data(), workspace.data());

    for (size_t at = 0; at < arrays.size(); ++at)
      visitElements(arrays[at], pointers[at], tensors[at].size(),
                    [&](auto elements) { llvm::copy(elements, tensors[at].values.begin()); });
    for (size_t at = 0; at < inputs.size(); ++at)
      if (std::memcmp(tensors[at].values.data(), inputs[at].values.data(),
                      inputs[at].size() * sizeof(double)) != 0)
        throw std::runtime_error("@" + function + " wrote to one of its inputs");
    return {tensors.begin() + entry.input_count, tensors.end()};
  }

private:
  LoadedProgram loaded;
  runtime::CpuDevice device;
};

/// A host with narrower vectors still runs a level's kernels, as several vectors each. The
/// exception is those in single precision, which name the level's own instructions.
Target targetFor(llvm::StringRef level) {
  const cpu::Processor wanted = processorNamed(level), host = processorNamed("native");
  const bool isEmulated = host.vectorBytes < wanted.vectorBytes;
  CompileOptions options;
  options.processor = isEmulated ? host : wanted;
  options.processor.vectorBytes = wanted.vectorBytes;
  return {.name = "Cpu" + std::to_string(8 * wanted.vectorBytes),
          .compile =
              [=](const std::string &module, Precision precision) {
                return std::make_unique<CpuExecutable>(module, precision, options);
              },
          .obstacle =
              [=](Precision precision) {
                return isEmulated && precision == Precision::Mixed
                           ? "this CPU lacks the instructions of " + wanted.level
                           : "";
              }};
}

} // namespace

std::vector<Target> cpuTargets() {
  llvm::EnablePrettyStackTrace();
  return {targetFor("x86-64"), targetFor("x86-64-v3"), targetFor("x86-64-v4")};
}

} // namespace cassmc::test
