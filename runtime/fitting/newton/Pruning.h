// Which of a model's factors are worth computing. `typical` is what one bin tells of each channel.
#pragma once

#include "runtime/fitting/newton/Factors.h"

namespace cassmc::runtime::newton {

/// Parts the strong factors of a start from the spare ones. What is `known` stays as it is.
void orthogonalize(Factors &factors, const Vector &typical, const Parameters &known);

/// Drops principal components that noise alone would give in so many `samples`, if they explain
/// next to nothing. `information` is what all bins tell of each channel.
void dropFaintFactors(Factors &factors, const Vector &information, double samples,
                      const Parameters &known);

/// Tiny factors that an epoch has shrunk by much. They would take many more to vanish.
std::vector<Eigen::Index> fadingFactors(const Factors &now, const Factors &before,
                                        const Vector &typical);

/// Those that are used, and as few more as the program's entries take.
std::vector<Eigen::Index> narrowedFactors(const Factors &factors, const Program &program);

} // namespace cassmc::runtime::newton
