#include "compiler/tools/cassmc/ModelEdit.h"

#include <gtest/gtest.h>

namespace cassmc::driver {
namespace {

TEST(ModelEdit, SetsAKeyHoweverItsTableIsWritten) {
  for (auto [before, after] : std::initializer_list<std::pair<const char *, const char *>>{
           {"", "[actions]\ncount = 7\n"},
           {"# count = 3", "# count = 3\n\n[actions]\ncount = 7\n"},
           {"[actions]\ncount = 1_0 # ten\n", "[actions]\ncount = 7 # ten\n"},
           {"[actions]\n'count'=20", "[actions]\n'count'=7\n"},
           {"  [actions] # {\nrank = 2\n[training]\n",
            "  [actions] # {\ncount = 7\nrank = 2\n[training]\n"},
           {"[actions]", "[actions]\ncount = 7\n"},
           {"actions.count = 20\n", "actions.count = 7\n"},
           {"# a\nactions.rank = 2\n[training]\n",
            "# a\nactions.count = 7\nactions.rank = 2\n[training]\n"},
           {"actions = {}\n", "actions = { count = 7 }\n"},
           {"actions = { rank = 2 }\n", "actions = { count = 7, rank = 2 }\n"},
           {"# é\nactions = { kind = \"é€\", count = 20 }\n",
            "# é\nactions = { kind = \"é€\", count = 7 }\n"}})
    EXPECT_EQ(withSetting(before, "actions", "count", "7"), after);
}

TEST(ModelEdit, ChangesOneOfSeveralComponents) {
  EXPECT_EQ(withValueAt("[[component]]\nfactors = 1\n[[component]]\nfactors = 24 # many\n",
                        "component[1].factors", "7"),
            "[[component]]\nfactors = 1\n[[component]]\nfactors = 7 # many\n");
}

} // namespace
} // namespace cassmc::driver
