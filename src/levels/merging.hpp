// Groups the nodes of a network of conductances so that a few sweeps can level out each group. It needs no PETSc.
//
// Two neighbouring groups with masses M (sums of diagonal entries) and sizes n, joined by L links of total conductance
// G, lie about (n1 + n2) / 2L apart. Together they level out in a time of that length over G (1/M1 + 1/M2), in sweeps.
// Groups merge in pairs, round after round, while that time stays short. So a wall ends a group, thin cells form
// columns, and two good conductors are never joined through a poor one.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

#include "kernels/buffer.hpp"

namespace cjm {

/// The longest time, in sweeps, that an aggregate may take to level out.
constexpr double longestRelaxation = 20;

/// `condition ? ifTrue : ifFalse` with no branch, for choices that no processor could predict.
template <typename Integer>
Integer pick(bool condition, Integer ifTrue, Integer ifFalse) {
  return ifFalse ^ ((ifTrue ^ ifFalse) & -static_cast<Integer>(condition));
}

template <typename To, typename From>
To bitsAs(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

/// Keeps its memory from one network to the next.
class Merger {
public:
  /// A network has nodes(), an upper bound links(), inverseMass(node), prefetch(node), and forEachLink(node, visit), which calls
  /// visit(other node, conductance). A negative other node, or the node itself, is ignored.
  template <typename Network>
  void merge(const Network &network);

  [[nodiscard]] std::int32_t count() const { return static_cast<std::int32_t>(graph_.nodes.size()); }
  [[nodiscard]] std::int32_t groupOf(std::int32_t node) const { return groups_[node]; }
  [[nodiscard]] float time(std::int32_t group) const { return graph_.nodes[group].time; }

private:
  struct Node {
    double inverseMass;
    float size;
    float time;
  };
  struct Link {
    std::int32_t to;
    std::int32_t count;
    double conductance;
  };

  /// The groups so far, as a network whose links may stand for several.
  struct Graph {
    [[nodiscard]] std::int32_t size() const { return static_cast<std::int32_t>(nodes.size()); }
    [[nodiscard]] std::size_t linkCount() const { return starts.back(); }
    [[nodiscard]] Node node(std::int32_t i) const { return nodes[i]; }
    template <typename Visit>
    void forEachLink(std::int32_t i, Visit visit) const {
      for (const Link *link = links.as<Link>() + starts[i], *end = links.as<Link>() + starts[i + 1]; link < end; ++link)
        visit(*link);
    }
    void prefetch(std::int32_t i) const {
      for (const int later : {0, 4, 8}) __builtin_prefetch(links.as<Link>() + starts[i] + later);
      asm volatile(""); // or GCC finds that this has no effect, and drops it
    }

    LargeVector<Node> nodes;
    LargeVector<std::ptrdiff_t> starts;
    Buffer links;
  };

  /// A caller's network as such a graph.
  template <typename Network>
  struct Singles {
    [[nodiscard]] std::int32_t size() const { return network.nodes(); }
    [[nodiscard]] std::size_t linkCount() const { return network.links(); }
    [[nodiscard]] Node node(std::int32_t i) const { return {network.inverseMass(i), 1, 0}; }
    template <typename Visit>
    void forEachLink(std::int32_t i, Visit visit) const {
      network.forEachLink(i, [&](std::int32_t to, double conductance) {
        visit(Link{pick(to < 0, i, to), static_cast<std::int32_t>(conductance > 0), conductance});
      });
    }
    void prefetch(std::int32_t i) const { network.prefetch(i); }

    const Network &network;
  };

  template <typename Source>
  std::int32_t match(const Source &source, std::int32_t *group);
  template <typename Source>
  void connect(const Source &source, const std::int32_t *group);

  Graph graph_;
  Graph next_;
  LargeVector<std::array<std::int32_t, 2>> members_; ///< of each of the next groups; -1 if there is no second
  LargeVector<std::ptrdiff_t> places_;               ///< of the link to each of them, in the row in hand
  LargeVector<std::int32_t> groups_;                 ///< each round's map from its nodes to its groups, in turn
  std::vector<std::size_t> rounds_;                  ///< where each map starts
};

/// Gives each node in turn the free neighbour with which it levels out soonest. Returns the number of pairs.
template <typename Source>
std::int32_t Merger::match(const Source &source, std::int32_t *group) {
  // Positive floats are ordered as their bits are. A later neighbour must be about half as fast again to win, which keeps
  // the groups of a uniform grid regular, beside its walls too.
  constexpr std::int32_t tie = 1 << 22;
  const auto slowest = bitsAs<std::int32_t>(static_cast<float>(1 / longestRelaxation)) - tie;
  std::fill_n(group, source.size(), -1);
  members_.clear();
  next_.nodes.clear();
  members_.reserve(source.size());
  next_.nodes.reserve(source.size());
  for (std::int32_t i = 0; i < source.size(); ++i) {
    if (group[i] >= 0) continue;
    const Node node = source.node(i);
    group[i] = static_cast<std::int32_t>(members_.size());
    std::int32_t mate = -1;
    std::int32_t fastest = slowest;
    source.forEachLink(i, [&](const Link &link) {
      const Node other = source.node(link.to);
      const float sizes = node.size + other.size;
      const float nearness = std::min(sizes, 2 * static_cast<float>(link.count)) / sizes;
      const float rate = nearness * static_cast<float>(link.conductance * (node.inverseMass + other.inverseMass));
      const std::int32_t bits = pick(group[link.to] < 0, bitsAs<std::int32_t>(rate), 0);
      const bool faster = bits >= fastest + tie;
      mate = pick(faster, link.to, mate);
      fastest = pick(faster, bits, fastest);
    });
    members_.push_back({i, mate});
    next_.nodes.push_back(node);
    if (mate < 0) continue;
    const Node other = source.node(mate);
    group[mate] = group[i];
    next_.nodes.back() = {node.inverseMass * (other.inverseMass / (node.inverseMass + other.inverseMass)),
                          node.size + other.size, std::max({node.time, other.time, 1 / bitsAs<float>(fastest)})};
  }
  return source.size() - next_.size();
}

/// Sums the links between the groups that match() has formed, which become the graph.
template <typename Source>
void Merger::connect(const Source &source, const std::int32_t *group) {
  // Links within a group go to a spare place, which saves a branch.
  const auto spare = static_cast<std::ptrdiff_t>(source.linkCount()) + 1;
  const std::size_t bytes = (spare + 1) * sizeof(Link);
  if (next_.links.bytes() < bytes) next_.links = Buffer(bytes);
  Link *const links = next_.links.as<Link>();
  places_.assign(next_.size(), -1);
  std::ptrdiff_t *const places = places_.data();
  next_.starts.resize(next_.size() + 1);
  std::ptrdiff_t end = next_.starts[0] = 0;
  for (std::int32_t i = 0; i < next_.size(); ++i) {
    const std::ptrdiff_t start = end;
    // A mate may lie a whole plane further on.
    constexpr std::int32_t lead = 6;
    if (i + lead < next_.size()) source.prefetch(std::max(members_[i + lead][0], members_[i + lead][1]));
    places_[i] = spare;
    links[spare] = {};
    for (const std::int32_t member : members_[i]) {
      if (member < 0) break;
      source.forEachLink(member, [&](const Link &link) {
        const std::int32_t to = group[link.to];
        const std::ptrdiff_t known = places[to];
        links[end] = {to, 0, 0};
        Link &sum = links[places[to] = pick(known < start, end, known)];
        end += static_cast<int>(known < start);
        sum.count += link.count;
        sum.conductance += link.conductance;
      });
    }
    places_[i] = -1;
    next_.starts[i + 1] = end;
  }
  std::swap(graph_, next_);
}

template <typename Network>
void Merger::merge(const Network &network) {
  // A round that merges fewer of the groups than this is not worth its time.
  constexpr double leastGain = 0.02;
  const Singles<Network> singles{network};
  rounds_.assign(1, 0);
  groups_.reserve(3 * static_cast<std::size_t>(singles.size()));
  groups_.resize(singles.size());
  match(singles, groups_.data());
  connect(singles, groups_.data());
  while (graph_.size() > 1) {
    const std::size_t first = groups_.size();
    groups_.resize(first + graph_.size());
    if (match(graph_, groups_.data() + first) <= leastGain * graph_.size()) break;
    connect(graph_, groups_.data() + first);
    rounds_.push_back(first);
  }
  for (std::size_t round = rounds_.size() - 1; round > 0; --round)
    for (std::size_t i = rounds_[round - 1]; i < rounds_[round]; ++i) groups_[i] = groups_[rounds_[round] + groups_[i]];
}

} // namespace cjm
