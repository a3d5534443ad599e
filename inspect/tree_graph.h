// Draws a B+ tree in Graphviz's DOT language, for `inspect index NAME dot`.
#pragma once

#include "rm/session.h"

namespace quire::inspect {

using TextSink = std::function<void(std::string_view)>;

// Passes the text to `write` in pieces, so a large tree needs little memory.
void write_tree_graph(rm::Session& session, const ix::BTree& tree,
                      std::span<const ix::KeyPart> parts, const TextSink& write);

}  // namespace quire::inspect
