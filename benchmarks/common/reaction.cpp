// Gray-Scott with the constants and the start of PETSc's TS tutorial advection-diffusion-reaction/ex5.
#include "practice_problems.hpp"

#include <cmath>
#include <memory>

namespace model {
namespace {

using Pair = std::array<PetscReal, 2>; // u and v
using State = std::vector<Pair>;

constexpr Pair diffusivity{8e-5, 4e-5};
constexpr PetscReal feed = 0.024;
constexpr PetscReal removal = 0.06;
constexpr PetscReal side = 2.5;

struct NewtonSystem {
  State state;
  State rhs;
};

PetscReal length(const State &state) {
  PetscReal sum = 0;
  for (const auto &[u, v] : state) sum += u * u + v * v;
  return std::sqrt(sum);
}

// The systems are found once, with no help from the solvers under test, so that all of them get the same ones.
struct BackwardEuler {
  PetscInt n;
  PetscReal dt;

  [[nodiscard]] PetscReal link(int field) const { return diffusivity[field] * n * n / (side * side); }

  [[nodiscard]] std::array<Pair, 2> diagonalBlock(const Pair &point) const {
    const auto [u, v] = point;
    return {{{1 / dt + 4 * link(0) + v * v + feed, 2 * u * v},
             {-v * v, 1 / dt + 4 * link(1) - 2 * u * v + feed + removal}}};
  }

  [[nodiscard]] Pair inflow(const State &state, PetscInt i, PetscInt j) const {
    Pair sum{};
    for (const PetscInt at : {(i > 0 ? i : n) - 1 + n * j, (i + 1 < n ? i + 1 : 0) + n * j,
                              i + n * ((j > 0 ? j : n) - 1), i + n * (j + 1 < n ? j + 1 : 0)}) {
      sum = {sum[0] + state[at][0], sum[1] + state[at][1]};
    }
    return {link(0) * sum[0], link(1) * sum[1]};
  }

  [[nodiscard]] State start() const {
    State state;
    for (PetscInt at = 0; at < n * n; ++at) {
      const PetscInt j = at / n;
      const PetscReal x = side * (at % n) / n;
      const PetscReal y = side * j / n;
      const bool seeded = x >= 1 && x <= 1.5 && y >= 1 && y <= 1.5;
      const PetscReal v = seeded ? std::pow(std::sin(4 * PETSC_PI * x) * std::sin(4 * PETSC_PI * y), 2) / 4 : 0;
      state.push_back({1 - 2 * v, v});
    }
    return state;
  }

  [[nodiscard]] State minusResidual(const State &old, const State &state) const {
    State result;
    for (PetscInt at = 0; at < n * n; ++at) {
      const auto [u, v] = state[at];
      const Pair in = inflow(state, at % n, at / n);
      result.push_back({(old[at][0] - u) / dt + in[0] - 4 * link(0) * u - u * v * v + feed * (1 - u),
                        (old[at][1] - v) / dt + in[1] - 4 * link(1) * v + u * v * v - (feed + removal) * v});
    }
    return result;
  }

  // By point-block SOR, for as many sweeps as its rate on the diffusion needs to gain six decades.
  [[nodiscard]] State correction(const NewtonSystem &system) const {
    const PetscReal radius = 4 * link(0) / (1 / dt + 4 * link(0));
    const PetscReal weight = 2 / (1 + std::sqrt(1 - radius * radius));
    State change(n * n);
    for (int sweep = 0; sweep < 8 + std::log(1e-6) / std::log(weight - 1); ++sweep) {
      for (PetscInt at = 0; at < n * n; ++at) {
        const auto [top, bottom] = diagonalBlock(system.state[at]);
        const Pair in = inflow(change, at % n, at / n);
        const Pair f{system.rhs[at][0] + in[0], system.rhs[at][1] + in[1]};
        const PetscReal scale = weight / (top[0] * bottom[1] - top[1] * bottom[0]);
        change[at] = {(1 - weight) * change[at][0] + scale * (bottom[1] * f[0] - top[1] * f[1]),
                      (1 - weight) * change[at][1] + scale * (top[0] * f[1] - bottom[0] * f[0])};
      }
    }
    return change;
  }

  // Newton's method stops at SNES's default tolerance.
  [[nodiscard]] std::vector<NewtonSystem> systems(PetscInt steps) const {
    std::vector<NewtonSystem> all;
    State state = start();
    for (PetscInt step = 0; step < steps; ++step) {
      const State old = state;
      State rhs = minusResidual(old, state);
      const PetscReal goal = 1e-8 * length(rhs);
      for (int iteration = 0; iteration < 10 && length(rhs) > goal; ++iteration) {
        const State change = correction(all.emplace_back(NewtonSystem{state, rhs}));
        for (size_t at = 0; at < state.size(); ++at)
          state[at] = {state[at][0] + change[at][0], state[at][1] + change[at][1]};
        rhs = minusResidual(old, state);
      }
    }
    return all;
  }
};

} // namespace

Problem reaction(const Parameters &parameters) {
  const BackwardEuler method{parameters.points, parameters.timeStep};
  const auto systems = std::make_shared<std::vector<NewtonSystem>>(method.systems(parameters.steps));
  const auto place = [](const Site &site) { return site.at[0] + site.size[0] * site.at[1]; };
  Problem problem;
  problem.dimension = 2;
  problem.size = {method.n, method.n, 1};
  problem.periodic = {true, true, false};
  problem.fields = 2;
  problem.row = [=](const Site &site, Stencil &row) {
    const Pair block = method.diagonalBlock((*systems)[site.step].state[place(site)])[site.field];
    for (const int field : {0, 1}) row.push_back({{0, 0, 0}, block[field], field});
    for (const Index &offset : {Index{-1, 0, 0}, Index{1, 0, 0}, Index{0, -1, 0}, Index{0, 1, 0}}) {
      row.push_back({offset, -method.link(site.field), site.field});
    }
  };
  problem.rhs = [=](const Site &site) { return (*systems)[site.step].rhs[place(site)][site.field]; };
  problem.tolerance = 1e-5; // KSP's default
  problem.steps = static_cast<PetscInt>(systems->size());
  problem.newValues = true;
  problem.rediscretisable = false;
  problem.suitsCg = false;
  return problem;
}

} // namespace model
