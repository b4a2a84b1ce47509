#include "sim/simulated_scan.h"

#include "core/space.h"
#include "core/text.h"

volute_status simulated_scan_create(simulated_scan *s, simulation settings, const trajectory *path,
                                    const volute_options *options)
{
    simulation *sim = &s->sim;
    volute_array arrays[SIMULATION_ARRAYS];
    char axes[32] = "";
    *sim = settings;
    sim->trajectories = sim->frames;
    TRY(simulation_allocate(sim));
    for (size_t frame = 0; frame < sim->frames; frame++)
        trajectory_points(path, frame, sim->k + simulation_axes(sim) * frame * sim->arms * sim->readout);
    simulation_draw_phantom(sim);
    TRY(simulation_run(sim));
    simulation_arrays(sim, arrays);
    APPEND(axes, "%s%sarm,sample", sim->frames > 1 ? "time," : "", sim->coils > 1 ? "coil," : "");
    TRY(volute_options_create(&s->options, options));
    TRY(volute_options_set(s->options, "size",
                           size_label_of((size_t[]){sim->nx, sim->ny, MAX(sim->nz, 1)}).text));
    TRY(volute_options_set(s->options, "axes", axes));
    TRY(volute_input_create(&s->input));
    TRY(volute_input_add(s->input, "data", &arrays[0]));
    TRY(volute_input_add(s->input, "traj", &arrays[1]));
    if (s->gives_maps)
        TRY(volute_input_add(s->input, "maps", &arrays[3]));
    return volute_scan_create(&s->scan, s->input, s->options);
}

void simulated_scan_free(simulated_scan *s)
{
    volute_scan_destroy(s->scan);
    volute_input_destroy(s->input);
    volute_options_destroy(s->options);
    simulation_free(&s->sim);
}
