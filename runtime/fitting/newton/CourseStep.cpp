// Trials that share a course have an average, which has one site with the sum of their precisions.
// That average is the course plus what else has not averaged out, all of one kernel. So the course
// is a known share of what the site makes of the average.

#include "runtime/fitting/newton/Steps.h"

namespace cassmc::runtime::newton {

void stepCourses(Factors &factors, Passes &passes, const Factors &before, const Mixing &mixing,
                 const Named &evidence, const Matrix &spread, double length) {
  using Eigen::all, Eigen::Index;
  const Index bins = passes.longest();
  const double trials = passes.bins() / static_cast<double>(bins);
  Vector sizes = Vector::Ones(1);
  if (factors.hasConditions())
    sizes = factors.givenAs(CASSMC_START_TRIAL_COUNTS).col(0);
  sizes *= trials / sizes[0];
  const auto conditions = static_cast<double>((sizes.array() > 0).count() - 1);
  const Vector between = factors.between(), within = 1 - between.array(),
               withinBefore = 1 - before.between().array();

  // In the new factors. Each average is without the trend, unless it is the trend's own.
  Matrix averages = before.trend, ratios(factors.count(), factors.courses);
  for (Index course = 0; course < factors.courses; ++course) {
    const double size = sizes[course] > 0 ? sizes[course] : 1;
    averages(all, factors.columnsOf(course)) +=
        withinBefore.asDiagonal() * spread(all, factors.columnsOf(course)) / size;
    if (course > 0 && sizes[course] > 0)
      averages(all, factors.columnsOf(0)) +=
          before.trend(all, factors.columnsOf(course)) / conditions;
    ratios.col(course) = course > 0 ? Vector(within.cwiseQuotient(between) / size)
                                    : within / size + between / std::max(conditions, 1.0);
  }
  averages = Matrix(mixing.inverse * averages);
  const Matrix sites = mixing.precisionRatios.asDiagonal() * evidence.at("precision");
  const Matrix precision = sites.array() * (1 + ratios.replicate(1, bins).array());
  const Matrix courses = mixing.inverse * before.trend,
               pulls = mixing.matrix.transpose() * evidence.at("pull");
  const Matrix held =
      Matrix(mixing.matrix.transpose() * before.trendPull) + precision.cwiseProduct(courses);

  passes.load(factors);
  auto solve = [&](const auto &columns) {
    const Matrix information =
        (held + length * (pulls + sites.cwiseProduct(averages) - held))(all, columns);
    const Matrix variances = factors.trendVariances()(all, columns), own = precision(all, columns);
    const Matrix mean =
        passes.course(variances.cwiseProduct(information), variances.cwiseProduct(own)).at("mean");
    factors.trend(all, columns) = mean;
    factors.trendPull(all, columns) = information - own.cwiseProduct(mean);
  };
  solve(factors.columnsOf(0));
  if (!factors.hasConditions())
    return;
  // The conditions make up for the trend's move.
  const Matrix moved = (factors.trend - courses)(all, factors.columnsOf(0)) / length;
  std::vector<Index> columns;
  for (Index column = 0; column < courses.cols(); ++column)
    if (column % factors.courses > 0)
      averages.col(columns.emplace_back(column)) -= moved.col(column / factors.courses);
  solve(columns);
}

} // namespace cassmc::runtime::newton
