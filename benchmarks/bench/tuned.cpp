#include "tuned.hpp"

namespace bench {

const std::vector<Tuned> &tunedSettings() {
  // The interpolation between cells is piecewise constant, which needs W-cycles, and ICC smooths thin cells too.
  static const std::string cells = "-pc_mg_cycle_type w -mg_levels_pc_type bjacobi -mg_levels_sub_pc_type icc";
  static const std::vector<Tuned> all{
      {"channel", "mg", cells},
      {"channel-pinned", "mg", cells},
      {"bubble", "mg", cells},
      {"layered", "mg", cells},
      {"lognormal", "mg", cells},
      {"layered", "boomeramg", "-pc_hypre_boomeramg_agg_nl 0"},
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
