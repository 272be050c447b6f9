// Runs on whichever CUDA driver the loader finds. With STANDIN_TRANSLATOR set, that is the
// stand-in.

#include "compiler/tools/cassmc/Toolkit.h"
#include "compiler/tools/cassmc/Tools.h"
#include "runtime/base/Error.h"
#include "runtime/engine/cuda/CudaDevice.h"
#include "runtime/engine/device/Exchange.h"
#include "tests/operators/LoadedProgram.h"
#include "tests/standin/KernelAbi.h"

#include <dlfcn.h>

namespace cassmc::test {
namespace {

driver::CudaAssembler ptxOnly() { return {"compute_80", "the test's module"}; }

class CudaExecutable : public Executable {
public:
  CudaExecutable(const std::string &module, Precision precision)
      : loaded(module, precision, optionsForCuda()),
        device(runtime::openCudaDevice(loaded.code())) {}

  Tensors run(const std::string &function, const Sizes &given, const Tensors &inputs) override {
    const Sizes sizes = onOneRank(given);
    const cassmc_entry &entry = loaded.entry(function);
    Tensors tensors = tensorsFor(entry, sizes);
    const auto doubles =
        static_cast<size_t>(device->workspaceBytes(entry, sizes)) / sizeof(double) + 1;
    const runtime::Buffer workspace = store(*device, std::vector<double>(doubles, NAN));
    std::vector<void *> addresses;
    std::vector<runtime::Buffer> buffers;
    for (auto [at, tensor] : llvm::enumerate(tensors)) {
      tensor.values =
          at < inputs.size() ? inputs[at].values : std::vector<double>(tensor.size(), NAN);
      buffers.push_back(store(*device, tensor.values, entry.arrays[at].element));
      addresses.push_back(runtime::Region(buffers.back()).address);
    }
    runtime::exchangeThrough(*device);
    device->run(entry, sizes, addresses, workspace);
    for (auto [at, tensor] : llvm::enumerate(tensors))
      tensor.values = fetch(*device, buffers[at], entry.arrays[at].element);
    return {tensors.begin() + entry.input_count, tensors.end()};
  }

private:
  CompileOptions optionsForCuda() const {
    CompileOptions options;
    options.processor = processorNamed("x86-64");
    options.assemble = ptxOnly();
    options.atStage = [this](const std::string &stage, const auto &print) {
      if (const char *translator = std::getenv("STANDIN_TRANSLATOR");
          translator && stage == "nvvm") {
        std::string kernels;
        llvm::raw_string_ostream out(kernels);
        print(out);
        handToStandIn(translator, kernels);
      }
      return true;
    };
    return options;
  }

  void handToStandIn(const std::string &translator, const std::string &kernels) const {
    const std::string library = scratch.path("kernels.so");
    const driver::Outcome outcome =
        driver::runTool({translator, scratch.write("kernels.ll", kernels), library});
    if (!outcome.succeeded())
      throw std::runtime_error(outcome.output);
    setenv(standin::kernelLibraryVariable, library.c_str(), /*replace=*/1);
  }

  driver::Scratch scratch;
  LoadedProgram loaded;
  std::unique_ptr<runtime::Device> device;
};

std::string whatCudaLacks(Precision /*precision*/) {
  try {
    ptxOnly();
  } catch (const runtime::Error &error) {
    return error.what();
  }
  return dlopen("libcuda.so.1", RTLD_LAZY) ? ""
                                           : "there is no CUDA driver; ctest supplies the stand-in";
}

} // namespace

Target cudaTarget() {
  return {.name = "Cuda",
          .compile =
              [](const std::string &module, Precision precision) {
                return std::make_unique<CudaExecutable>(module, precision);
              },
          .obstacle = whatCudaLacks};
}

} // namespace cassmc::test
