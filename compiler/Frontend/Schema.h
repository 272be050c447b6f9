// Which keys each table of a model file takes, and what to say about any other.
#pragma once

#include "compiler/Frontend/Diagnostics.h"

#include <string>
#include <string_view>
#include <vector>

namespace cassmc::frontend {

struct TableSchema {
  std::string_view place; ///< Completes "the key belongs ...".
  std::vector<std::string> keys;
};

enum class Table {
  Root,
  Observations,
  Noise,
  Component,
  Time,
  Space,
  Input,
  Lags,
  Actions,
  Training,
  Parameter,
  Prior
};

const TableSchema &schemaOf(Table table);

/// Reports a key that `table` does not take. `siblings` are the keys written beside it, which are
/// never suggested because TOML forbids a repeated key.
void reportStrayKey(Diagnostics &diagnostics, Span span, std::string_view key, Table table,
                    const std::vector<std::string> &siblings);

} // namespace cassmc::frontend
