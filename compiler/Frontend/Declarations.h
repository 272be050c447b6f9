// Every parameter that a model can have, declared once. The entries' signatures, the runtime's
// table, the names that `fixed` takes, docs/parameters.md and the schema's lines all follow from
// these.
#pragma once

#include "compiler/Frontend/Model.h"
#include "runtime/abi/cassmc_abi.h"

#include <span>
#include <string_view>

namespace cassmc::frontend {

enum class Owner { Observations, Component, Actions };

/// What heads its parameters' paths. Each component has a name of its own.
constexpr std::string_view nameOf(Owner owner) {
  return owner == Owner::Observations ? "observations"
         : owner == Owner::Actions    ? "actions"
                                      : "NAME";
}

/// Where a declaration is being applied.
struct Site {
  const Model &model;
  const Component &component; ///< Means nothing unless the owner is a component.
  std::string_view key;
};

struct Condition {
  std::string_view words; ///< For the manual.
  bool (*holds)(const Site &);
};

struct DeclaredAxis {
  std::string_view symbol;
  /// Negative for a size that only the data gives, as in a cassmc_array.
  int64_t (*extent)(const Site &);
  /// Where the parameter lacks this axis.
  std::optional<Condition> dropped = {};
};

/// What the model file may write under a parameter's own key.
enum class Written { Nothing, Numbers, NumbersOrKind };

struct Declaration {
  Owner owner;
  std::string_view key; ///< Its path below the owner's name.
  Condition exists;
  std::vector<DeclaredAxis> axes = {};
  cassmc_constraint constraint = CASSMC_ANY_REAL;
  cassmc_scale_rule scale = CASSMC_SCALE_NONE;
  cassmc_start_rule start;
  cassmc_unit unit = CASSMC_UNIT_NONE;
  std::string_view title = {}; ///< For the report, if it has a unit.
  std::string_view meaning;    ///< For the manual and the schema.

  Written written = Written::Nothing;
  /// Of a written matrix, its entries with their defaults.
  std::vector<double> Matrices::*matrix = nullptr;
  /// Where it is data that come with the recording.
  std::optional<Condition> given = {};
  /// Where it is fixed, whether or not `fixed` names it.
  std::optional<Condition> neverLearned = {};
  /// The keys of the same owner's parameters: that it is fixed with, and whose mean row is its
  /// origin.
  std::string_view fixedWith = {}, centredOn = {};
  /// What a finished fit means by leaving it out.
  std::optional<double> whenLacking = {};

  bool holdsIntegers() const {
    return constraint == CASSMC_ACTION_INDEX || constraint == CASSMC_LABEL_INDEX;
  }
};

std::span<const Declaration> declarations();

} // namespace cassmc::frontend
