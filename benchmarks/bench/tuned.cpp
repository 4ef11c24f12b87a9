#include "tuned.hpp"

namespace bench {

const std::vector<Tuned> &tunedSettings() {
  // The interpolation between cells is piecewise constant, which needs W-cycles, and ICC smooths thin cells too.
  static const std::string icc = "-mg_levels_pc_type bjacobi -mg_levels_sub_pc_type icc";
  static const std::string cells = "-pc_mg_cycle_type w " + icc;
  // Coarse cells that mix land and water, or two rooms, are of little use, so BoomerAMG takes over below the first.
  static const std::string algebraicBelow = " -pc_mg_levels 2 -mg_coarse_pc_type hypre";
  static const std::string hmis = "-pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i"
                                  " -pc_hypre_boomeramg_P_max 4";
  static const std::string twoPaths = "-pc_hypre_boomeramg_agg_nl 1 -pc_hypre_boomeramg_agg_num_paths 2";
  static const std::string twoSweeps = "-pc_pfmg_num_pre_relax 2 -pc_pfmg_num_post_relax 2";
  // Where PFMG's own coarse levels would have a zero on the diagonal.
  static const std::string galerkin = "-pc_pfmg_rap_type Galerkin -pc_pfmg_relax_type Weighted-Jacobi"
                                      " -pc_pfmg_skip_relax 0";
  static const std::vector<Tuned> all{
      {"channel", "mg", cells},
      {"channel", "pfmg", twoSweeps},
      {"channel-pinned", "mg", cells},
      {"channel-pinned", "pfmg", twoSweeps},
      {"bubble", "mg", cells},
      {"bubble", "pfmg", twoSweeps},
      {"layered", "mg", cells},
      {"layered", "pfmg", twoSweeps + " -pc_pfmg_relax_type symmetric-Red/Black-Gauss-Seidel"},
      {"layered", "boomeramg", "-pc_hypre_boomeramg_agg_nl 0"},
      {"lognormal", "mg", cells},
      {"coast", "mg", icc + algebraicBelow},
      {"coast", "pfmg", galerkin},
      {"coast", "boomeramg", hmis},
      {"porous", "boomeramg", "-pc_hypre_boomeramg_strong_threshold 0.5"},
      {"atmosphere", "mg", icc},
      {"atmosphere", "boomeramg", "-pc_hypre_boomeramg_agg_nl 0 -pc_hypre_boomeramg_interp_type direct"},
      {"basin", "mg", icc + algebraicBelow},
      {"basin", "pfmg", galerkin},
      {"basin", "boomeramg", "-pc_hypre_boomeramg_agg_nl 0"},
      {"rooms", "mg", algebraicBelow},
      {"rooms", "pfmg", galerkin + " -pc_pfmg_max_levels 10"},
      {"rooms", "boomeramg", twoPaths},
      {"rooms-sealed", "mg", "-mg_coarse_pc_type sor -mg_coarse_pc_sor_lits 10"},
      {"rooms-sealed", "pfmg", "-pc_pfmg_max_levels 10"},
      {"rooms-sealed", "boomeramg", "-pc_hypre_boomeramg_strong_threshold 0.5"},
      {"mesh", "boomeramg", hmis + " " + twoPaths},
      {"elasticity", "mg", "-mg_levels_pc_sor_omega 1"},
  };
  return all;
}

std::string tunedOptions(const std::string &problem, const std::string &method) {
  for (const Tuned &tuned : tunedSettings()) {
    if (tuned.problem == problem && tuned.method == method) return tuned.options;
  }
  return "";
}

} // namespace bench
