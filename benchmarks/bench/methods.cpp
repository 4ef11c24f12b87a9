#include "methods.hpp"

#include "calibration.hpp"
#include "program.hpp"
#include "stencils.hpp"
#include "tuned.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <limits>
#include <sstream>

namespace bench {
namespace {

using model::Bounds;
using model::Problem;
using model::System;
using model::Trial;

enum class Needs { Nothing, Symmetry, ExactBounds, YoungsWeight, SorWeight, Levels, Hypre, HypreStruct };

struct Recipe {
  std::string name;
  Needs needs;
  std::string description;
  std::string options{};
  std::string optionsIn3d{}; // added on 3D grids
};

const std::vector<Recipe> &recipes() {
  // The limits keep a method that cannot converge from running for hours.
  static const std::string cg = "-ksp_type cg -ksp_max_it 20000 ";
  static const std::string fewSteps = "-ksp_max_it 1000 ";
  static const std::string cgAround = "-ksp_type cg " + fewSteps;
  static const std::string sorLevels = " -mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1 -mg_levels_pc_type sor"
                                       " -mg_levels_pc_sor_omega 1.2";
  static const std::string cheapGamg3d = "-pc_gamg_aggressive_coarsening 2 -pc_gamg_esteig_ksp_type cg"
                                         " -pc_gamg_esteig_ksp_max_it 5";
  static const std::vector<Recipe> all{
      {"cjm", Needs::Nothing, "the solver, with its defaults", "-ksp_type cjm"},
      {"cjm-one", Needs::Nothing, "the paper's method: the solver on one level", "-ksp_type cjm -ksp_cjm_levels 1"},
      {"cjm-full", Needs::Nothing, "the same with no float sweeps",
       "-ksp_type cjm -ksp_cjm_levels 1 -ksp_cjm_precision full"},
      {"cg-cjmmg", Needs::Symmetry, "CG with a cycle of the solver's levels", cgAround + "-pc_type cjmmg"},
      {"cg-cjm", Needs::Symmetry, "CG with the polynomial", cg + "-pc_type cjm -dm_mat_type aijcjm"},
      {"mg-cjm", Needs::Levels, "PCMG with the smoother, tuned",
       cgAround + "-pc_type mg -mg_levels_ksp_type cjm -mg_levels_ksp_max_it 4 -dm_mat_type aijcjm"},
      {"gamg-cjm", Needs::Nothing, "GAMG with the smoother", cgAround + "-pc_type gamg -mg_levels_ksp_type cjm",
       cheapGamg3d},
      {"chebyshev", Needs::ExactBounds, "KSPCHEBYSHEV + Jacobi with exact bounds and no norms"},
      {"chebyshev-sell", Needs::ExactBounds, "the same on a SELL matrix", "-dm_mat_type sell "},
      {"sor", Needs::SorWeight, "forward SOR with no norms, at the best weight of a search from Young's"},
      {"sor-young", Needs::YoungsWeight,
       "the same at Young's weight, for the too few sweeps of its asymptotic rate; use -sample"},
      {"cg-jacobi", Needs::Symmetry, "CG with Jacobi", cg + "-pc_type jacobi"},
      {"cg-icc", Needs::Symmetry, "CG with ICC(0) on each rank", cg + "-pc_type bjacobi -sub_pc_type icc"},
      {"gmres-ilu", Needs::Nothing, "PETSc's default: GMRES with ILU(0) on each rank",
       "-ksp_type gmres -ksp_max_it 20000"},
      {"bicgstab-jacobi", Needs::Nothing, "BiCGStab with Jacobi", "-ksp_type bcgs -ksp_max_it 20000 -pc_type jacobi"},
      {"mg-default", Needs::Levels, "PCMG with its defaults: GMRES, and Chebyshev + SOR", fewSteps + "-pc_type mg"},
      {"mg-jacobi", Needs::Levels, "the same with Chebyshev + Jacobi",
       fewSteps + "-pc_type mg -mg_levels_pc_type jacobi"},
      {"mg", Needs::Levels, "PCMG with built-in smoothers, tuned", cgAround + "-pc_type mg" + sorLevels},
      {"gamg", Needs::Nothing, "GAMG, tuned", cgAround + "-pc_type gamg", cheapGamg3d + sorLevels},
      {"boomeramg", Needs::Hypre, "hypre's BoomerAMG, tuned",
       cgAround + "-pc_type hypre -pc_hypre_boomeramg_no_CF -pc_hypre_boomeramg_relax_type_down SOR/Jacobi "
                  "-pc_hypre_boomeramg_relax_type_up backward-SOR/Jacobi",
       "-pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i -pc_hypre_boomeramg_P_max 4"
       " -pc_hypre_boomeramg_agg_nl 1"},
      {"pfmg", Needs::HypreStruct, "hypre's PFMG, tuned",
       cgAround + "-dm_mat_type hyprestruct -pc_type pfmg -pc_pfmg_tol 0 -pc_pfmg_rap_type non-Galerkin"
                  " -pc_pfmg_relax_type symmetric-Red/Black-Gauss-Seidel -pc_pfmg_skip_relax 1",
       "-pc_pfmg_relax_type Red/Black-Gauss-Seidel"},
  };
  return all;
}

const Recipe *findRecipe(const Method &method) {
  const std::string name = method.label.substr(0, method.label.find(' '));
  const auto found = std::find_if(recipes().begin(), recipes().end(), [&](const Recipe &r) { return r.name == name; });
  return found == recipes().end() ? nullptr : &*found;
}

void fixSweeps(const std::string &options, const Trial &trial, Method &method) {
  if (!trial.converged) method.unavailable = "its trial solve did not converge";
  method.fixedSweeps = trial.iterations;
  method.options += options + model::fixedSweepOptions(trial.iterations);
}

// The bounds give the count where they are sharp. Elsewhere a trial solve finds it.
PetscErrorCode useExactBounds(Workload &workload, System &system, Method &method) {
  PetscFunctionBeginUser;
  const Problem &problem = workload.problem();
  const bool sharp = problem.bounds || problem.mirroredSpectrum;
  if (!workload.bounds || !sharp) PetscCall(workload.begin(system));
  if (!workload.bounds) PetscCall(exactBounds(system, workload.bounds.emplace()));
  const Bounds &bounds = *workload.bounds;
  Trial trial;
  if (sharp) {
    trial = {chebyshevSweeps(bounds, problem.tolerance), true};
  } else if (bounds.min > 0) {
    PetscCall(trySolve(system, chebyshevOptions(bounds), problem.tolerance, trial));
  }
  fixSweeps(chebyshevOptions(bounds), trial, method);
  PetscFunctionReturn(0);
}

PetscErrorCode useYoungsWeight(Workload &workload, System &system, Method &method) {
  PetscFunctionBeginUser;
  if (!workload.bounds) {
    PetscCall(workload.begin(system));
    PetscCall(exactBounds(system, workload.bounds.emplace()));
  }
  const bool known = workload.bounds->min > 0 && workload.bounds->min < 1;
  const PetscReal weight = known ? model::youngWeight(workload.bounds->min) : 1;
  const PetscReal sweeps = known ? std::log(workload.problem().tolerance) / std::log(weight - 1) : 0;
  fixSweeps(model::sorOptions(weight), {static_cast<PetscInt>(std::ceil(sweeps)), known}, method);
  PetscFunctionReturn(0);
}

// Walks from Young's weight in steps of a tenth of its distance from 2, each way for as long as the count falls.
PetscErrorCode findSorWeight(const System &system, PetscReal tolerance, std::string &bestOptions, Trial &best) {
  PetscFunctionBeginUser;
  Bounds bounds{};
  PetscCall(exactBounds(system, bounds));
  if (!(bounds.min > 0)) PetscFunctionReturn(0);
  const PetscReal distance = 2 - model::youngWeight(std::min(bounds.min, 1.0));
  best.iterations = std::min<PetscInt>(5 * chebyshevSweeps(bounds, tolerance), 200000);
  for (const PetscReal step : {0.9, 1.1}) {
    for (PetscReal stretch = step < 1 ? 1 : step; stretch * distance < 2; stretch *= step) {
      const std::string options = model::sorOptions(2 - stretch * distance);
      Trial trial;
      PetscCall(trySolve(system, options + "-ksp_max_it " + std::to_string(best.iterations - 1), tolerance, trial));
      if (!trial.converged) break;
      best = trial;
      bestOptions = options;
    }
  }
  PetscFunctionReturn(0);
}

PetscErrorCode useBestSorWeight(Workload &workload, System &system, Method &method) {
  PetscFunctionBeginUser;
  const Problem &problem = workload.problem();
  std::string options;
  Trial longest;
  PetscCall(workload.begin(system));
  PetscCall(findSorWeight(system, problem.tolerance, options, longest));
  while (longest.converged && system.step + 1 < problem.steps) {
    Trial trial;
    PetscCall(workload.moveTo(system.step + 1, system));
    PetscCall(trySolve(system, options, problem.tolerance, trial));
    longest = {std::max(longest.iterations, trial.iterations), trial.converged};
  }
  fixSweeps(options, longest, method);
  PetscFunctionReturn(0);
}

PetscErrorCode calibrate(Workload &workload, Method &method, PetscErrorCode (*trials)(Workload &, System &, Method &)) {
  return model::withOptions("", [&]() -> PetscErrorCode {
    System system;
    PetscCall(trials(workload, system, method));
    return destroySystem(system);
  });
}

int countLevels(const Problem &problem) {
  if (!problem.isOnDmda() || problem.hideGrid) return 1;
  const PetscInt coarsest = std::max<PetscInt>(problem.cellCentred ? 3 : 4, model::rankCount() * problem.width);
  int fewest = std::numeric_limits<int>::max();
  for (int axis = 0; axis < problem.dimension; ++axis) {
    const PetscInt ends = problem.cellCentred || problem.periodic[axis] ? 0 : 1;
    int levels = 1;
    for (PetscInt cells = problem.size[axis] - ends; cells % 2 == 0 && cells / 2 + ends >= coarsest; cells /= 2)
      ++levels;
    fewest = std::min(fewest, levels);
  }
  return fewest;
}

void addLevels(const Problem &problem, Method &method) {
  const int levels = countLevels(problem);
  if (levels == 1) method.unavailable = "it needs a DMDA that can be coarsened";
  method.options += " -pc_mg_levels " + std::to_string(levels);
  if (!problem.rediscretisable) method.options += " -pc_mg_galerkin";
  // A singular coarse level has a few dozen unknowns, and a factorisation would magnify its null vector.
  if (problem.singular) method.options += " -mg_coarse_pc_type sor -mg_coarse_pc_sor_lits 10";
}

} // namespace

PetscErrorCode parseMethods(const std::string &list, std::vector<Method> &methods) {
  PetscFunctionBeginUser;
  std::istringstream pieces(list);
  for (std::string piece; std::getline(pieces >> std::ws, piece, ',');) {
    if (!methods.empty() && std::isalpha(static_cast<unsigned char>(piece[0])) == 0) {
      methods.back().label += "," + piece;
      continue;
    }
    methods.emplace_back().label = piece;
    PetscCheck(findRecipe(methods.back()), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
               "Unknown method '%s'; -list names the methods", piece.c_str());
  }
  PetscCheck(!methods.empty(), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-methods needs at least one method");
  PetscFunctionReturn(0);
}

PetscErrorCode prepareMethod(Workload &workload, Method &method) {
  PetscFunctionBeginUser;
  const Problem &problem = workload.problem();
  const Recipe &recipe = *findRecipe(method);
  method.options = recipe.options;
  if (problem.dimension == 3) method.options += " " + recipe.optionsIn3d;
  if (!problem.suitsCg && method.options.find("-ksp_type cg") == 0) method.options += " -ksp_type gmres";
  switch (recipe.needs) {
  case Needs::Nothing:
    break;
  case Needs::Symmetry:
    if (!problem.suitsCg) method.unavailable = "the matrix is not symmetric";
    break;
  case Needs::ExactBounds:
    PetscCall(calibrate(workload, method, useExactBounds));
    break;
  case Needs::YoungsWeight:
    PetscCall(calibrate(workload, method, useYoungsWeight));
    break;
  case Needs::SorWeight:
    PetscCall(calibrate(workload, method, useBestSorWeight));
    break;
  case Needs::Levels:
    addLevels(problem, method);
    break;
  case Needs::HypreStruct:
    if (problem.corners || problem.width > 1 || problem.fields > 1)
      method.unavailable = "PETSc offers it for five and seven points only";
    if (!problem.isOnDmda() || problem.hideGrid) method.unavailable = "it needs a DMDA";
    [[fallthrough]];
  case Needs::Hypre:
    if (!PetscDefined(HAVE_HYPRE)) method.unavailable = "this PETSc was built without hypre";
    break;
  }
  method.options += " " + tunedOptions(problem.name, recipe.name);
  PetscFunctionReturn(0);
}

std::string ownOptions(const Method &method) { return method.label.substr(findRecipe(method)->name.size()); }

std::string describeMethods() {
  std::string text;
  for (const Recipe &recipe : recipes()) {
    text += model::format("  %-15s %s\n", recipe.name.c_str(), recipe.description.c_str());
    if (!recipe.options.empty()) text += model::format("  %-15s   %s\n", "", recipe.options.c_str());
    if (!recipe.optionsIn3d.empty()) text += model::format("  %-15s   in 3D: %s\n", "", recipe.optionsIn3d.c_str());
    for (const Tuned &tuned : tunedSettings()) {
      if (tuned.method == recipe.name)
        text += model::format("  %-15s   on %s: %s\n", "", tuned.problem.c_str(), tuned.options.c_str());
    }
  }
  return text;
}

} // namespace bench
