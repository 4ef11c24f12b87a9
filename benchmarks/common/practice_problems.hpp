// Problems of the kinds that simulation codes solve.
#pragma once

#include "benchmark_problems.hpp"

namespace model {

// Cell-centred finite volumes with harmonic means, on n x 2n/3 x n/2 cells. Each step starts from the last pressure.
Problem channel(const Parameters &parameters);
Problem pinnedChannel(const Parameters &parameters);
Problem bubble(const Parameters &parameters);

// The same discretisation on n x n x n/3 cells of 10 x 10 x 1, with a permeability that spans four decades.
Problem layeredReservoir(const Parameters &parameters);
Problem logNormalReservoir(const Parameters &parameters);

// An ocean under a rigid lid on n x 4n/9 cells of longitude and latitude, half of them land.
Problem coast(const Parameters &parameters);

// The Helmholtz equation of a semi-implicit weather model, on n x n columns of 9n/16 layers.
Problem atmosphere(const Parameters &parameters);

// Closed, on n x n x n/2 cells that are 100 times as wide as thick, over a sloping floor.
Problem basin(const Parameters &parameters);

// The pores of n^3 voxels that join two faces held at 1 and 0.
Problem porous(const Parameters &parameters);

// Six rooms by six, n cells a side in all, behind walls of no thickness. Doors make one path through them, open at its
// start. Sealed, each room is singular and has no net source, and no null space is attached.
Problem rooms(const Parameters &parameters);
Problem sealedRooms(const Parameters &parameters);

// The gas in a half cylinder, n cells long and open at one end.
Problem tunnel(const Parameters &parameters);

// Linear elements on the Delaunay triangles of n x n jittered nodes. Those on the edges are fixed, and eliminated.
Problem triangleMesh(const Parameters &parameters);

// Bilinear elements on n x n nodes, with an anisotropy of 100 at 40 degrees to the grid, or in circles about its middle.
Problem slantedFibres(const Parameters &parameters);
Problem circlingFibres(const Parameters &parameters);

// Central differences on n x n points for diffusion in a uniform flow, with cell Peclet numbers of 0.1 and 0.05.
Problem wind(const Parameters &parameters);

// A beam twice as long as it is thick, with n nodes along it, under its own weight.
Problem elasticity(const Parameters &parameters);

// One solve for each Newton iteration of each time step, on a periodic n x n grid.
Problem reaction(const Parameters &parameters);

} // namespace model
