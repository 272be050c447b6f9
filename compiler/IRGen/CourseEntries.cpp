// The courses that trials share are found from sums of sites, by the steps in these entries.

#include "compiler/IRGen/Entries.h"
#include "compiler/IRGen/LatentLanes.h"

using namespace mlir;

namespace cassmc::irgen {

/// B courses of variance 1 for each latent, under sites of their own.
static void addCourseSmoother(ModelEntry &entry) {
  Builder &b = entry.b;
  Value steps = entry.input("steps", nd::binAxis);
  const ModelTerms terms(entry, steps);
  const LatentLanes latents(b, terms, steps);
  const nd::Shape shape{nd::binAxis, nd::trialAxis, latents.count()};
  Value information = entry.input("information", shape);
  Value precision = nd::elementwise(b, entry.input("precision", shape),
                                    [](Expr c) { return max(c, LatentLanes::leastPrecision); });
  Value mean = latents.smooth(information, precision).means;
  entry.output("loss",
               nd::total(b, {information, mean}, [](Expr h, Expr m) { return -0.5 * h * m; }));
  entry.output("mean", mean);
  entry.differentiateEach("time/lengthscale");
}

/// The innovations of the courses prior x `pull` are the gradient of their product with that.
static void addInnovations(ModelEntry &entry) {
  Builder &b = entry.b;
  Value steps = entry.input("steps", nd::binAxis);
  const ModelTerms terms(entry, steps);
  const LatentLanes latents(b, terms, steps);
  Value courses = !latents.between ? latents.mean : latents.join(2, [&](size_t at) {
    return terms.courses(terms.latents[at]);
  });
  entry.output("loss",
               nd::sum(b, nd::multiply(b, courses, entry.input("pull", nd::shapeOf(courses)))));
  entry.output("courses", courses);
  entry.differentiateEach("trend");
  entry.differentiateEach("courses");
}

void addCourseEntries(ModuleOp module, const frontend::Model &model, StringRef suffix) {
  ModelEntry smoother(module, "course.smoother" + suffix, model);
  addCourseSmoother(smoother);
  ModelEntry innovations(module, "course.innovations" + suffix, model);
  addInnovations(innovations);
}

} // namespace cassmc::irgen
