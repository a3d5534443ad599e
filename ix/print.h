// Prints a B+ tree as JSON, in pre-order. A leaf lists each key once, with its RIDs.
//
//   {"keys":["P"],"children":[
//     {"keys":["A:[(1,1),(1,2)]","B:[(2,1)]"]},
//     {"keys":["P:[(3,1)]"]}
//   ]}
#pragma once

#include <functional>

#include "ix/btree.h"

namespace quire::ix {

// Returns "42", or "(Smith, 42)" for a key of several columns. A truncated separator shows as much
// as it has. `spell` turns each value into text.
std::string key_text(Bytes key, std::span<const KeyPart> parts,
                     std::string (*spell)(Datum) = to_text);

// Passes the tree's JSON to `write` a node at a time.
void print_json(const BTree& tree, std::span<const KeyPart> parts,
                const std::function<void(std::string_view)>& write);

}  // namespace quire::ix
