// Maps and scans, through fusion, buffer reuse and vector code, against plain loops.

#include "tests/operators/Check.h"

namespace cassmc::test {
namespace {

using Direction = Program::Direction;

/// A smooth function that reads each of `elements`.
Formula randomFormula(const std::vector<Formula> &elements, Random &random) {
  auto bend = [&](const Formula &x) {
    if (random.chance(0.7))
      return x;
    return random.pick<Formula>(
        {-x, 0.5 * x, exp(-(x * x)), log(1 + x * x), sqrt(1 + x * x), sin(9 * x), cos(9 * x)});
  };
  Formula result = elements.empty() ? 0.75 : bend(elements.front());
  for (size_t at = 1; at < elements.size(); ++at) {
    Formula x = bend(elements[at]);
    result = random.pick<Formula>(
        {result * x, result * x, result + x, result - x, x - result, result / (2 + x * x)});
  }
  return result;
}

/// Maps whose inputs are parameters, data, iotas, and other maps.
class RandomNest {
public:
  RandomNest(Program &program, Random &random) : program(program), random(random) {}

  Shape shape() {
    Shape axes;
    for (int64_t rank = random.below(4); rank > 0; --rank)
      axes.push_back(extentBeside(axes));
    return axes;
  }

  Value map(const Shape &result, int depth) {
    Shape loops = result;
    for (auto summed = random.pick<int>({0, 0, 1, 1, 2}); summed > 0 && loops.size() < 4; --summed)
      loops.push_back(extentBeside(loops));
    std::string letters = std::string("abcdefgh").substr(0, loops.size());

    // Every summed letter needs an input that gives it its extent.
    std::vector<std::string> groups(1 + random.below(3));
    for (size_t loop = 0; loop < loops.size(); ++loop) {
      int64_t owner = loop < result.size() ? -1 : random.below(groups.size());
      for (int64_t at = 0; at < std::ssize(groups); ++at)
        if (at == owner || random.chance(0.6))
          groups[at] += letters[loop];
    }

    Values inputs;
    std::vector<Formula> elements;
    std::string subscripts;
    for (std::string &indices : groups) {
      Shape axes = addDigitOrRepeat(indices, loops);
      elements.push_back(in(inputs.size()));
      subscripts += (inputs.empty() ? "" : ",") + indices;
      inputs.push_back(random.chance(0.1) ? program.data(Type::array(axes, CASSMC_F32))
                                          : doubles(axes, depth));
    }
    Formula body = randomFormula(elements, random);
    if (!letters.empty() && random.chance(0.3)) {
      int64_t loop = random.below(loops.size());
      body = ifLess(in(inputs.size()), 2.5, body, 0.125 * in(inputs.size()) * in(0));
      subscripts += {',', letters[loop]};
      inputs.push_back(program.iota(loops[loop]));
    }
    std::optional<Value> plus;
    if (loops.size() > result.size() && random.chance(0.3))
      plus = doubles(result, depth);
    made.push_back(program.map(subscripts + "->" + letters.substr(0, result.size()), inputs, result,
                               body, plus));
    return made.back();
  }

  /// The largest sizes that the maps are run at.
  static constexpr Sizes largest = {37, 9, 17, 1};

private:
  static bool isAffordable(const Shape &axes) {
    return elementCount(resolve(axes, largest)) < 3000;
  }

  /// On both sides of a vector, a tile and an unrolled loop, at each width.
  int64_t extentBeside(const Shape &others) {
    auto extent = random.pick<int64_t>(
        {1, 2, 3, 4, 5, 7, 8, 9, 16, 17, 20, 41, channels, channels, channels, bins, bins, trials});
    return isAffordable(others + Shape{extent}) ? extent : 1;
  }

  /// Puts the indices in any order, perhaps with one more, and gives the shape that they index.
  Shape addDigitOrRepeat(std::string &indices, const Shape &loops) {
    auto shapeOf = [&](const std::string &text) {
      Shape axes;
      for (char index : text)
        axes.push_back(index < 'a' ? 3 : loops[index - 'a']);
      return axes;
    };
    std::string candidates = indices + "012";
    std::string longer = indices + candidates[random.below(candidates.size())];
    if (random.chance(0.3) && longer.size() <= 4 && isAffordable(shapeOf(longer)))
      indices = longer;
    random.shuffle(indices);
    return shapeOf(indices);
  }

  Value doubles(const Shape &axes, int depth) {
    for (const Value &earlier : made)
      if (earlier.shape == axes && random.chance(0.5))
        return earlier;
    if (depth > 0 && random.chance(0.5))
      return map(axes, depth - 1);
    return made.emplace_back(program.parameter(axes));
  }

  Program &program;
  Random &random;
  Values made;
};

/// Scans whose bodies are a few maps of whatever is in reach.
class RandomScan {
public:
  RandomScan(Program &program, Random &random) : program(program), random(random) {}

  void build() {
    // A scan that carries only per-trial values is taken apart into tasks.
    bool perTrial = random.chance(0.5);
    Values inits, sliced;
    for (int64_t count = random.below(3) + (perTrial ? 1 : 0); count > 0; --count) {
      Shape axes =
          shapeOf(perTrial ? random.pick<std::string>({"b", "bi", "bi", "ib"}) : indices());
      inits.push_back(random.chance(0.5) ? program.parameter(axes)
                                         : program.data(Type::array(axes)));
    }
    for (int64_t count = 1 + random.below(2); count > 0; --count)
      sliced.push_back(program.parameter(Shape{bins} + shapeOf(indices())));
    inReach = {program.parameter(shapeOf(indices()))};

    Direction direction = random.chance(0.5) ? Direction::Forward : Direction::Reverse;
    Program::Yield results =
        program.scan(direction, inits, sliced,
                     [&](auto &carried, auto &slices) { return body(carried, slices); });
    program.output(results.stacked);
    program.output(results.summed);
    for (const Value &last : results.carried)
      if (random.chance(0.5))
        program.output({last});
  }

private:
  static Shape shapeOf(const std::string &indices) {
    Shape axes;
    for (char index : indices)
      axes.push_back(index == 'b' ? trials : 5);
    return axes;
  }

  std::string indices() { return random.pick<std::string>({"", "i", "ij", "b", "bi"}); }

  std::string indicesFor(const Shape &axes) {
    std::string text, unused = random.chance(0.7) ? "ji" : "ij";
    for (int64_t extent : axes) {
      text += extent == trials ? 'b' : unused.back();
      unused.resize(unused.size() - (extent == trials ? 0 : 1));
    }
    return text;
  }

  /// Sums are scaled down, so that values stay of order one from bin to bin.
  Value map(const Shape &result) {
    Values inputs{inReach.back(), random.pick(inReach)};
    if (random.chance(0.5))
      inputs[0] = random.pick(inReach);
    std::string left = indicesFor(inputs[0].shape), right = indicesFor(inputs[1].shape);
    std::string kept = indicesFor(result);
    bool isSum = (left + right).find_first_not_of(kept) != std::string::npos;
    Formula body = randomFormula({in(0), in(1)}, random);
    return inReach.emplace_back(program.map(left + "," + right + "->" + kept, inputs, result,
                                            isSum ? 0.0625 * body / (1 + body * body) : body));
  }

  Program::Yield body(const Values &carried, const Values &slices) {
    inReach.insert(inReach.end(), slices.begin(), slices.end());
    inReach.insert(inReach.end(), carried.begin(), carried.end());
    for (int64_t count = random.below(3); count > 0; --count)
      map(shapeOf(indices()));
    Program::Yield yield;
    for (const Value &previous : carried) {
      Value existing = random.pick(inReach);
      yield.carried.push_back(
          existing.shape == previous.shape && random.chance(0.5) ? existing : map(previous.shape));
    }
    for (int64_t count = 1 + random.below(3); count > 0; --count)
      (random.chance(0.6) ? yield.stacked : yield.summed)
          .push_back(random.chance(0.5) ? random.pick(inReach) : map(shapeOf(indices())));
    return yield;
  }

  Program &program;
  Random &random;
  Values inReach;
};

using Maps = TargetTest;
CASSMC_TEST_ON_EVERY_CPU(Maps);

TEST_P(Maps, RandomNests) {
  check(generate(20,
                 [&](Program &program) {
                   RandomNest nest(program, random);
                   program.output({nest.map(nest.shape(), static_cast<int>(random.below(3)))});
                 }),
        {{1, 1, 1, 1}, {7, 4, 3, 1}, {16, 5, 8, 1}, RandomNest::largest});
}

TEST_P(Maps, LargeEnoughForSeveralTasks) {
  std::vector<Program> programs;
  auto add = [&](const std::string &subscripts, const Shape &left, const Shape &right,
                 const Shape &result) {
    Program &program = programs.emplace_back();
    program.output({program.map(subscripts, {program.parameter(left), program.parameter(right)},
                                result, in(0) * in(1))});
  };
  add("ti,ij->tj", {bins, channels}, {channels, 20}, {bins, 20});
  add("ti,tj->ij", {bins, channels}, {bins, 20}, {channels, 20});
  add("bti,i->tbi", {trials, bins, channels}, {channels}, {bins, trials, channels});
  add("bti,tj->j", {trials, bins, channels}, {bins, 3}, {3});
  check(programs, {{331, 43, 5, 1}});
}

TEST_P(Maps, ProductsThatAreBlockedForTheCaches) {
  std::vector<Program> programs;
  auto add = [&](const std::string &subscripts, const Shape &left, const Shape &right,
                 const Shape &result, bool withStart) {
    Program &program = programs.emplace_back();
    const Values operands{program.parameter(left), program.parameter(right)};
    program.output({withStart ? program.map(subscripts, operands, result, in(0) * in(1),
                                            program.parameter(result))
                              : program.map(subscripts, operands, result, in(0) * in(1))});
  };
  add("ik,kj->ij", {channels, 130}, {130, 67}, {channels, 67}, false);
  add("kj,ki->ij", {channels, 20}, {channels, 125}, {125, 20}, true);
  add("ik,jk->ij", {bins, channels}, {trials, channels}, {bins, trials}, true);
  check(programs, {{1, 1, 1, 1}, {131, 11, 17, 1}});
}

using Scans = TargetTest;
CASSMC_TEST_ON_EVERY_CPU(Scans);

/// Fewer trials than a task takes, exactly as many, and two tasks and a bit.
constexpr std::initializer_list<Sizes> scanSizes = {{1, 1, 1, 1}, {1, 2, 20, 1}, {1, 4, 43, 1}};

TEST_P(Scans, RandomBodies) {
  check(generate(12, [&](Program &program) { RandomScan(program, random).build(); }), scanSizes);
}

TEST_P(Scans, ForwardThenBackOverItsStacks) {
  check(generate(1,
                 [](Program &program) {
                   Value transition = program.parameter({3, 3}, uniform(-0.5, 0.5));
                   Shape state{trials, 3};
                   auto step = [&](const std::string &subscripts) {
                     return [&, subscripts](const Values &carried, const Values &slices) {
                       Value next = program.map(subscripts, {transition, carried[0]}, state,
                                                in(0) * in(1), slices[0]);
                       return Program::Yield{
                           {next}, {next}, {program.map("bi->", {next}, {}, in(0) * in(0))}};
                     };
                   };
                   Value start = program.parameter(state);
                   Program::Yield forward =
                       program.scan(Direction::Forward, {start},
                                    {program.parameter(Shape{bins} + state)}, step("ij,bj->bi"));
                   Program::Yield back = program.scan(Direction::Reverse, forward.carried,
                                                      forward.stacked, step("ji,bj->bi"));
                   program.output({forward.summed[0], back.carried[0], back.stacked[0]});
                 }),
        scanSizes);
}

/// Groups of trials can each apply a linear function to their own part of a sum, and no other.
TEST_P(Scans, FunctionsOfASumOverTheTrials) {
  const Formula sum = in(0), shared = in(1);
  std::vector<Program> programs;
  for (const Formula &function : {shared * sum - sum / (2 + shared * shared), sum * sum,
                                  sum + shared, shared / (50 + sum), sin(sum)}) {
    Program &program = programs.emplace_back();
    Value scale = program.parameter({3}), values = program.parameter({bins, trials, 3});
    auto body = [&](const Values &, const Values &slices) {
      Value total = program.map("bi->i", {slices[0]}, {3}, 0.1 * in(0));
      return Program::Yield{{}, {program.map("i,i->i", {total, scale}, {3}, function)}, {}};
    };
    program.output(program.scan(Direction::Forward, {}, {values}, body).stacked);
  }
  check(programs, scanSizes);
}

/// Each next value has to be computed from the previous ones, whichever is overwritten first.
TEST_P(Scans, CarriedValuesThatFeedEachOther) {
  using Next = std::function<Values(Program &, const Value &, const Value &)>;
  auto combine = [](Program &program, const Value &a, const Value &b, const Formula &body) {
    return program.map("i,i->i", {a, b}, {5}, body);
  };
  const std::vector<Next> updates = {
      [&](Program &p, const Value &a, const Value &b) {
        return Values{combine(p, a, b, in(0) * in(1)), combine(p, a, b, in(0) - in(1))};
      },
      [&](Program &p, const Value &a, const Value &b) {
        return Values{combine(p, a, b, in(0) + in(1)), a};
      },
      [&](Program &p, const Value &a, const Value &b) {
        Value both = combine(p, a, b, in(0) * in(1));
        return Values{both, both};
      },
      [](Program &, const Value &a, const Value &b) { return Values{b, a}; }};
  std::vector<Program> programs;
  for (const Next &next : updates) {
    Program &program = programs.emplace_back();
    Program::Yield results = program.scan(
        Direction::Forward, {program.parameter({5}), program.parameter({5})}, {},
        [&](const Values &carried, const Values &) {
          return Program::Yield{next(program, carried[0], carried[1]), {carried[1]}, {}};
        });
    program.output({results.carried[0], results.stacked[0]});
  }
  check(programs, scanSizes);
}

} // namespace
} // namespace cassmc::test
