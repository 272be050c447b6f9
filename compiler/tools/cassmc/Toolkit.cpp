#include "compiler/tools/cassmc/Toolkit.h"

#include "compiler/tools/cassmc/Tools.h"
#include "runtime/base/Error.h"
#include "runtime/base/Text.h"

#include "llvm/Support/Program.h"

#include <algorithm>
#include <charconv>
#include <future>

namespace cassmc::driver {

using runtime::fail, runtime::Status;

/// The oldest that gives a block the shared memory that the scans are planned for.
constexpr int oldestArchitecture = 80;

static std::string findTool(const std::string &name) {
  const char *home = std::getenv("CUDA_HOME");
  if (home && *home) {
    const std::string folder = std::string(home) + "/bin";
    if (auto path = llvm::sys::findProgramByName(name, {folder}))
      return *path;
  }
  if (auto path = llvm::sys::findProgramByName(name))
    return *path;
  fail(Status::Resource,
       "--target cuda needs the CUDA toolkit, but {} is neither in $CUDA_HOME/bin nor on PATH; "
       "install CUDA 12.8 or later, or use --target cpu",
       name);
}

/// 90 for "sm_90", and 0 for anything of another form.
static int numberOf(std::string_view architecture) {
  int number = 0;
  const char *end = architecture.data() + architecture.size();
  bool wellFormed = architecture.starts_with("sm_") &&
                    std::from_chars(architecture.data() + 3, end, number).ptr == end;
  return wellFormed ? number : 0;
}

CudaAssembler::CudaAssembler(const std::optional<std::string> &list, std::string output)
    : output(std::move(output)) {
  for (const std::string &name : runtime::split(list.value_or("sm_80,sm_89,sm_90,sm_120"), ',')) {
    if (name == "compute_80") // The PTX alone, which is always there.
      continue;
    if (numberOf(name) < oldestArchitecture)
      fail(Status::Usage,
           "--arch lists architectures from sm_80 on, such as sm_80,sm_90, or compute_80 for PTX "
           "alone, not '{}'",
           name);
    if (std::ranges::count(architectures, name) == 0)
      architectures.push_back(name);
  }
  ptxas = findTool("ptxas");
  fatbinary = findTool("fatbinary");

  const std::string help = runTool({ptxas, "--help"}).output;
  for (const std::string &name : architectures)
    if (help.find("'" + name + "'") == std::string::npos)
      fail(Status::Usage,
           "{} does not know {}; leave it out of --arch, or use a newer CUDA toolkit", ptxas, name);
}

std::string CudaAssembler::operator()(const std::string &ptx) const {
  const Scratch scratch;
  const std::string source = scratch.write("kernels.ptx", ptx);
  const std::string fatbin = scratch.path("kernels.fatbin");
  std::vector<std::string> join{fatbinary, "--64", "--compress=false", "--create=" + fatbin};

  std::vector<std::future<Outcome>> runs;
  for (const std::string &name : architectures) {
    const std::string cubin = scratch.path(name + ".cubin");
    runs.push_back(std::async(std::launch::async, runTool,
                              std::vector<std::string>{ptxas, "-arch=" + name, source, "-o", cubin},
                              Messages::Kept));
    join.push_back(fmt::format("--image3=kind=elf,sm={},file={}", numberOf(name), cubin));
  }
  for (size_t index = 0; index < runs.size(); ++index)
    if (const Outcome run = runs[index].get(); !run.succeeded())
      fail(Status::Bug,
           "ptxas failed. To repeat it, compile with --save-temps and run\n  {} -arch={} "
           "'{}.ptx'\n{}",
           ptxas, architectures[index], output, run.output);

  join.push_back(fmt::format("--image3=kind=ptx,sm={},file={}", oldestArchitecture, source));
  if (const Outcome run = runTool(join); !run.succeeded())
    fail(Status::Resource, "{} failed; check that it is from CUDA 12.8 or later\n{}", fatbinary,
         run.output);
  return readFile(fatbin);
}

} // namespace cassmc::driver
