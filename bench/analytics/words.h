// The words that the text columns are made of.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace quire::bench::analytics {

template <std::size_t kCount>
using Words = std::array<std::string_view, kCount>;

// A region's key is its position here, and so is a nation's.
inline constexpr Words<5> kRegions{"AFRICA", "AMERICA", "ASIA", "EUROPE", "MIDDLE EAST"};

struct Nation {
  std::string_view name;
  std::int64_t region;
};
inline constexpr auto kNations = std::to_array<Nation>({
    {"ALGERIA", 0},       {"ARGENTINA", 1}, {"BRAZIL", 1}, {"CANADA", 1},
    {"EGYPT", 4},         {"ETHIOPIA", 0},  {"FRANCE", 3}, {"GERMANY", 3},
    {"INDIA", 2},         {"INDONESIA", 2}, {"IRAN", 4},   {"IRAQ", 4},
    {"JAPAN", 2},         {"JORDAN", 4},    {"KENYA", 0},  {"MOROCCO", 0},
    {"MOZAMBIQUE", 0},    {"PERU", 1},      {"CHINA", 2},  {"ROMANIA", 3},
    {"SAUDI ARABIA", 4},  {"VIETNAM", 2},   {"RUSSIA", 3}, {"UNITED KINGDOM", 3},
    {"UNITED STATES", 1},
});

// A part's type is a grade, a finish and a metal. Its container is a size and a package.
inline constexpr Words<6> kGrades{"STANDARD", "SMALL", "MEDIUM", "LARGE", "ECONOMY", "PROMO"};
inline constexpr Words<5> kFinishes{"ANODIZED", "BURNISHED", "PLATED", "POLISHED", "BRUSHED"};
inline constexpr Words<5> kMetals{"TIN", "NICKEL", "BRASS", "STEEL", "COPPER"};
inline constexpr Words<5> kSizes{"SM", "LG", "MED", "JUMBO", "WRAP"};
inline constexpr Words<8> kPackages{"CASE", "BOX", "BAG", "JAR", "PKG", "PACK", "CAN", "DRUM"};

inline constexpr Words<5> kSegments{"AUTOMOBILE", "BUILDING", "FURNITURE", "HOUSEHOLD",
                                    "MACHINERY"};
inline constexpr Words<5> kPriorities{"1-URGENT", "2-HIGH", "3-MEDIUM", "4-NOT SPECIFIED", "5-LOW"};
inline constexpr Words<4> kInstructions{"COLLECT COD", "DELIVER IN PERSON", "NONE",
                                        "TAKE BACK RETURN"};
inline constexpr Words<7> kShipModes{"AIR", "FOB", "MAIL", "RAIL", "REG AIR", "SHIP", "TRUCK"};

// A part's name is five of these colours, so one name in eighteen has any given colour.
inline constexpr Words<92> kColours{
    "amber",   "apricot",  "ash",      "auburn",   "azure",    "basalt", "beige",   "berry",
    "birch",   "black",    "blue",     "bottle",   "brick",    "bronze", "brown",   "buff",
    "butter",  "camel",    "canary",   "caramel",  "carmine",  "cedar",  "celadon", "cerise",
    "chalk",   "charcoal", "cherry",   "chestnut", "cinnamon", "claret", "clay",    "cobalt",
    "cocoa",   "coral",    "cream",    "crimson",  "damson",   "denim",  "dove",    "ebony",
    "emerald", "fawn",     "fern",     "flax",     "forest",   "garnet", "ginger",  "gold",
    "granite", "green",    "grey",     "hazel",    "heather",  "honey",  "indigo",  "ivory",
    "jade",    "jet",      "lemon",    "lilac",    "mahogany", "mauve",  "moss",    "mulberry",
    "mustard", "navy",     "oatmeal",  "ochre",    "olive",    "orange", "pearl",   "pewter",
    "pine",    "pink",     "plum",     "purple",   "red",      "ruby",   "russet",  "saffron",
    "sage",    "sand",     "sapphire", "scarlet",  "sepia",    "silver", "teal",    "umber",
    "violet",  "walnut",   "white",    "yellow"};

// Comments are made of these words. With forty of them, about one order in a hundred has the
// "special" and then the "requests" that query 13 looks for.
inline constexpr Words<40> kCommentWords{
    "special", "requests", "crates", "pallets", "invoices", "parcels", "drivers", "samples",
    "refunds", "ledgers",  "arrive", "wait",    "travel",   "return",  "remain",  "follow",
    "settle",  "change",   "late",   "early",   "heavy",    "fragile", "urgent",  "partial",
    "damaged", "sealed",   "often",  "rarely",  "promptly", "slowly",  "usually", "again",
    "before",  "after",    "beside", "without", "during",   "the",     "some",    "and"};

}  // namespace quire::bench::analytics
