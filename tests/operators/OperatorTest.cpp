// Whatever the rewrites make of a tree of operators, it stays the matrix that the tree spells out.

#include "tests/operators/Check.h"
#include "tests/operators/Operators.h"

#include <map>

namespace cassmc::test {
namespace {

class RandomTree : public Operators {
public:
  RandomTree(Program &program, Random &random)
      : Operators(program), program(program), random(random) {}

  /// Few different extents, so that neighbouring factors often line up and a rule can fire.
  Shape shape() {
    return random.pick<Shape>({{},
                               {1},
                               {2},
                               {3},
                               {3},
                               {channels},
                               {channels},
                               {channels},
                               {bins},
                               {2, channels},
                               {2, channels},
                               {channels, 2},
                               {2, 3},
                               {bins, 2, 2}});
  }

  Value any(const Shape &rows, const Shape &columns, int depth) {
    if (depth == 0)
      return leaf(rows, columns);
    auto child = [&](const Shape &r, const Shape &c) { return any(r, c, shallower(depth)); };
    Shape middle = random.pick<Shape>({rows, columns, shape()});
    Choices choices{
        [&] { return binary(&Operators::sum, {child(rows, columns), child(rows, columns)}); },
        [&] { return binary(&Operators::product, {child(rows, middle), child(middle, columns)}); },
        [&] { return scale(child(rows, columns), random.pick<double>({-1, -0.5, 1, 1.5})); },
        [&] { return transpose(child(columns, rows)); }};
    choices.push_back(choices[1]);
    choices.insert(choices.end(), (rows + columns).size() > 2 ? 4 : 1, [&] {
      auto [top, bottom] = split(rows);
      auto [left, right] =
          rows == columns && random.chance(0.7) ? Halves{top, bottom} : split(columns);
      return binary(&Operators::kron, {child(top, left), child(bottom, right)});
    });
    if (rows == columns) {
      choices.emplace_back([&] { return lowRank(child(rows, middle)); });
      choices.emplace_back([&] { return inverse(positive(rows, depth - 1)); });
      choices.emplace_back([&] {
        return binary(&Operators::congruence, {child(rows, middle), child(middle, middle)});
      });
    }
    return random.pick(choices)();
  }

  /// Symmetric, positive definite and well conditioned.
  Value positive(const Shape &rows, int depth) {
    if (depth == 0)
      return random.chance(0.2) ? identity(rows) : positiveDiagonal(rows);
    auto child = [&](const Shape &r) { return positive(r, shallower(depth)); };
    auto plusPositive = [&](const Value &semidefinite) {
      Value other = child(rows);
      return random.chance(0.5) ? sum(other, semidefinite) : sum(semidefinite, other);
    };
    Choices choices{[&] { return plusPositive(child(rows)); },
                    [&] { return plusPositive(lowRank(any(rows, shape(), depth - 1))); },
                    [&] { return plusPositive(lowRank(denseParameter(rows, {2}))); },
                    [&] { return scale(child(rows), 1.5); },
                    [&] { return scale(scale(child(rows), -0.5), -1); },
                    [&] { return inverse(child(rows)); },
                    [&] { return transpose(child(rows)); },
                    [&] { return dense(toArray(child(rows)), rows.size()); },
                    [&] { return binary(&Operators::congruence, {child(rows), child(rows)}); }};
    if (rows.size() == 1)
      choices.insert(choices.end(), 2, [&] { return plusPositive(randomKernel(rows[0])); });
    choices.insert(choices.end(), rows.size() > 1 ? 4 : 1, [&] {
      auto [top, bottom] = split(rows);
      return binary(&Operators::kron, {child(top), child(bottom)});
    });
    return random.pick(choices)();
  }

  Value randomBlocks(int64_t rows, int64_t columns) {
    Value weights = program.parameter({rows}, uniform(0.5, 1.5));
    // Operators over the same blocks have rules of their own.
    auto [known, isNew] = blocks.try_emplace({rows, columns});
    if (isNew || random.chance(0.3))
      known->second = program.data(Type::array({rows}, CASSMC_I32), integersBelow(columns));
    return blockSparse(weights, known->second, columns);
  }

  Value randomKernel(int64_t points) {
    Value positions = program.parameter({points, 1 + random.below(3)}, uniform(-2, 2));
    return kernel(profiles[random.below(profiles.size())], positions);
  }

  Value positiveDiagonal(const Shape &rows) {
    return diagonal(program.parameter(rows, uniform(0.5, 1.5)));
  }

  /// An array with `axes` somewhere among its own, and the place where they start.
  std::pair<Value, int64_t> operand(const Shape &axes) {
    auto before = random.pick<Shape>({{}, {}, {trials}, {2}, {trials, 3}});
    auto after = random.pick<Shape>({{}, {}, {3}, {channels}});
    return {program.parameter(before + axes + after), before.size()};
  }

private:
  using Choices = std::vector<std::function<Value()>>;
  using Halves = std::pair<Shape, Shape>;

  /// Braces fix the order in which the operands are drawn, as a call's parentheses would not.
  Value binary(Value (Operators::*op)(const Value &, const Value &), const Values &operands) {
    return (this->*op)(operands[0], operands[1]);
  }

  int shallower(int depth) { return random.chance(0.3) ? 0 : depth - 1; }

  Halves split(const Shape &axes) {
    auto middle =
        axes.begin() + (axes.size() > 1 && random.chance(0.8) ? 1 : random.below(axes.size() + 1));
    return {{axes.begin(), middle}, {middle, axes.end()}};
  }

  Value leaf(const Shape &rows, const Shape &columns) {
    auto isShort = [](const Shape &axes) { return axes.size() == 1 && axes[0] > 0; };
    Choices choices{[&] { return denseParameter(rows, columns); }};
    if (rows == columns) {
      choices.emplace_back([&] { return identity(rows); });
      choices.insert(choices.end(), 2, [&] { return diagonal(program.parameter(rows)); });
    }
    if (rows == columns && rows.size() == 1)
      choices.insert(choices.end(), 2, [&] { return randomKernel(rows[0]); });
    if (rows.empty() && isShort(columns))
      choices.emplace_back([&] { return unit(columns[0], random.below(columns[0])); });
    if (columns.empty() && isShort(rows))
      choices.emplace_back([&] { return transpose(unit(rows[0], random.below(rows[0]))); });
    if (rows.size() == 1 && isShort(columns))
      choices.insert(choices.end(), 2, [&] { return randomBlocks(rows[0], columns[0]); });
    if (columns.size() == 1 && isShort(rows))
      choices.emplace_back([&] { return transpose(randomBlocks(columns[0], rows[0])); });
    return random.pick(choices)();
  }

  Program &program;
  Random &random;
  std::map<std::pair<int64_t, int64_t>, Value> blocks;
};

constexpr std::initializer_list<Sizes> treeSizes = {{1, 1, 1, 1}, {5, 2, 3, 1}, {9, 3, 2, 1}};

using OperatorTrees = TargetTest;
CASSMC_TEST_ON_EVERY_CPU(OperatorTrees);

TEST_P(OperatorTrees, ApplyAndWriteOut) {
  check(generate(7,
                 [&](Program &program) {
                   RandomTree tree(program, random);
                   Shape rows = tree.shape();
                   Value linear = tree.any(rows, random.chance(0.4) ? rows : tree.shape(), 3);
                   auto [array, axis] = tree.operand(linear.columns());
                   program.output({tree.apply(linear, array, axis), tree.toArray(linear)});
                 }),
        treeSizes);
}

TEST_P(OperatorTrees, DiagonalAndTrace) {
  check(generate(10,
                 [&](Program &program) {
                   RandomTree tree(program, random);
                   Shape rows = tree.shape();
                   Value linear = tree.any(rows, rows, 3);
                   program.output({tree.diag(linear), tree.trace(linear)});
                 }),
        treeSizes);
}

TEST_P(OperatorTrees, SolveInvertAndLogDeterminant) {
  check(generate(7,
                 [&](Program &program) {
                   RandomTree tree(program, random);
                   Value linear = tree.positive(tree.shape(), 2);
                   auto [array, axis] = tree.operand(linear.columns());
                   program.output({tree.apply(tree.inverse(linear), array, axis),
                                   tree.logdet(linear), tree.diag(tree.inverse(linear))});
                 }),
        treeSizes);
}

TEST_P(OperatorTrees, StructureThatChanceSeldomBuilds) {
  std::vector<Program> programs;
  auto add = [&](const std::function<Value(RandomTree &)> &build) {
    Program &program = programs.emplace_back();
    RandomTree tree(program, random);
    Value linear = build(tree);
    program.output({tree.toArray(linear), tree.trace(linear)});
  };
  // The Gram matrix of blocks whose rows and columns are scaled.
  add([](RandomTree &tree) {
    Value blocks = tree.randomBlocks(channels, 3);
    Value columns = tree.product(blocks, tree.positiveDiagonal({3}));
    return tree.congruence(tree.transpose(columns), tree.positiveDiagonal({channels}));
  });
  // A prior minus a downdate, moved on in time and read out.
  add([](RandomTree &tree) {
    Value each = tree.identity({channels});
    Value time = tree.denseParameter({2}, {2});
    Value prior = tree.kron(time, tree.randomKernel(channels));
    Value downdate = tree.scale(tree.lowRank(tree.denseParameter({2, channels}, {3})), -1);
    Value moved = tree.product(tree.sum(prior, downdate), tree.kron(time, each));
    return tree.congruence(tree.kron(tree.unit(2, 1), each), moved);
  });
  // Square, although neither factor is, so that they line up with no neighbour's.
  add([](RandomTree &tree) {
    Value left = tree.denseParameter({2, channels}, {2});
    Value skewed = tree.kron(left, tree.denseParameter({}, {channels}));
    return tree.sum(skewed, tree.product(skewed, skewed));
  });
  check(programs, treeSizes);
}

TEST_P(OperatorTrees, Orthonormalize) {
  std::vector<Program> programs;
  auto add = [&](bool diagonalMetric, const std::function<Value(RandomTree &)> &build) {
    Program &program = programs.emplace_back();
    RandomTree tree(program, random);
    Value columns = build(tree);
    Value metric = tree.positiveDiagonal(columns.rows());
    if (!diagonalMetric)
      metric = tree.sum(metric, tree.lowRank(tree.denseParameter(columns.rows(), {2})));
    program.output({tree.toArray(tree.orthonormalize(columns, metric))});
  };
  add(false, [](RandomTree &tree) { return tree.denseParameter({2, channels}, {2, 2}); });
  add(true, [](RandomTree &tree) { return tree.positiveDiagonal({channels}); });
  // Some of these blocks are empty.
  for (bool diagonalMetric : {true, false})
    add(diagonalMetric, [](RandomTree &tree) { return tree.randomBlocks(channels, 6); });
  // Four columns of rank two.
  add(true, [](RandomTree &tree) {
    Value basis = tree.denseParameter({channels}, {2});
    return tree.product(basis, tree.denseParameter({2}, {4}));
  });
  // With one or two channels there can be more columns than directions.
  check(programs, {{1, 1, 1, 1}, {2, 1, 1, 1}, {9, 1, 1, 1}});
}

} // namespace
} // namespace cassmc::test
