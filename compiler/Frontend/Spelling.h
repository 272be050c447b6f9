// How the model file spells each choice.
#pragma once

#include "compiler/Frontend/Model.h"

#include <algorithm>
#include <initializer_list>
#include <string_view>

namespace cassmc::frontend {

template <typename Enum>
struct Spelling {
  Enum value;
  std::string_view word;
};

template <typename Enum>
using Spellings = std::initializer_list<Spelling<Enum>>;

/// Every value of `Enum` with its word, in the order that messages list them.
template <typename Enum>
extern const Spellings<Enum> spellings;

template <>
inline constexpr Spellings<Likelihood> spellings<Likelihood>{
    {Likelihood::Gaussian, "gaussian"},
    {Likelihood::Poisson, "poisson"},
    {Likelihood::NegativeBinomial, "negative-binomial"}};

template <>
inline constexpr Spellings<Dispersion> spellings<Dispersion>{
    {Dispersion::None, "none"}, {Dispersion::PerChannel, "per-channel"}};

template <>
inline constexpr Spellings<Gaps> spellings<Gaps>{{Gaps::Lazy, "lazy"},
                                                 {Gaps::Subspace, "subspace"}};

template <>
inline constexpr Spellings<Transform> spellings<Transform>{{Transform::None, "none"},
                                                           {Transform::Anscombe, "anscombe"},
                                                           {Transform::Sqrt, "sqrt"},
                                                           {Transform::Log1p, "log1p"}};

template <>
inline constexpr Spellings<Mean> spellings<Mean>{{Mean::Zero, "zero"},
                                                 {Mean::PerChannel, "per-channel"},
                                                 {Mean::Trend, "trend"},
                                                 {Mean::Conditions, "conditions"}};

template <>
inline constexpr Spellings<InputKind> spellings<InputKind>{{InputKind::Auto, "auto"},
                                                           {InputKind::Signal, "signal"},
                                                           {InputKind::Value, "value"},
                                                           {InputKind::Category, "category"},
                                                           {InputKind::Events, "events"}};

template <>
inline constexpr Spellings<InputPrior> spellings<InputPrior>{{InputPrior::Learned, "learned"},
                                                             {InputPrior::Flat, "flat"}};

template <>
inline constexpr Spellings<Sharing> spellings<Sharing>{{Sharing::Shared, "shared"},
                                                       {Sharing::PerChannel, "per-channel"}};

template <>
inline constexpr Spellings<Component::Kind> spellings<Component::Kind>{
    {Component::Kind::Field, "field"},
    {Component::Kind::Factors, "factors"},
    {Component::Kind::Explicit, "explicit"}};

template <>
inline constexpr Spellings<TimeKernel> spellings<TimeKernel>{{TimeKernel::Matern12, "matern12"},
                                                             {TimeKernel::Matern32, "matern32"},
                                                             {TimeKernel::Matern52, "matern52"},
                                                             {TimeKernel::Matern, "matern"},
                                                             {TimeKernel::Rbf, "rbf"},
                                                             {TimeKernel::White, "white"},
                                                             {TimeKernel::Oscillator, "oscillator"},
                                                             {TimeKernel::Cosine, "cosine"},
                                                             {TimeKernel::Periodic, "periodic"}};

template <>
inline constexpr Spellings<SpaceKernel> spellings<SpaceKernel>{
    {SpaceKernel::Matern12, "matern12"},
    {SpaceKernel::Matern32, "matern32"},
    {SpaceKernel::Matern52, "matern52"},
    {SpaceKernel::Rbf, "rbf"},
    {SpaceKernel::Independent, "independent"}};

template <>
inline constexpr Spellings<Positions> spellings<Positions>{
    {Positions::Learned, "learned"}, {Positions::Given, "given"}, {Positions::Labels, "labels"}};

template <>
inline constexpr Spellings<ActionKind> spellings<ActionKind>{
    {ActionKind::Block, "block"}, {ActionKind::Dense, "dense"}, {ActionKind::Random, "random"},
    {ActionKind::Eigen, "eigen"}, {ActionKind::Exact, "exact"}, {ActionKind::Loadings, "loadings"}};

template <>
inline constexpr Spellings<Start> spellings<Start>{{Start::Pca, "pca"}, {Start::Random, "random"}};

template <>
inline constexpr Spellings<Optimizer> spellings<Optimizer>{
    {Optimizer::Adam, "adam"}, {Optimizer::Lbfgs, "lbfgs"}, {Optimizer::Newton, "newton"}};

template <typename Enum>
std::string_view spell(Enum value) {
  return std::ranges::find(spellings<Enum>, value, &Spelling<Enum>::value)->word;
}

} // namespace cassmc::frontend
