// Between the data's own bins and sums of them.
#pragma once

#include "runtime/fitting/newton/Passes.h"

namespace cassmc::runtime::newton {

/// The most bins, up to those that the passes sum now, whose sums hide no signal that the counts
/// could show. `typical` is what one bin tells of each channel.
int64_t safeSum(const Factors &factors, Passes &passes, const Vector &typical, double binWidth);

/// A trend's pull over sums of `to` bins, from that over sums of `from`. There are `bins` in all.
Matrix resamplePull(const Matrix &pull, int64_t from, int64_t to, int64_t bins);

/// Takes the trend from sums of `from` bins to those of the passes, whose sites are in place.
void resampleTrend(Factors &factors, Passes &passes, int64_t from, int64_t bins);

/// The sites of some factors over sums of `to` bins.
Passes::SiteArrays resampleSites(Passes::SiteArrays arrays, int64_t from, int64_t to,
                                 std::span<const Eigen::Index> factors);

/// Of values with a column for each single bin.
Matrix averageInSums(const Matrix &course, int64_t summed);

/// Sets the trend to what its prior, a `pull` and a site of some `firmness` about a `course` give.
void holdTrend(Factors &factors, Passes &passes, const Matrix &pull, const Matrix &course,
               const Matrix &firmness);

} // namespace cassmc::runtime::newton
