/* Every option, once. A file includes this after it has defined ROW.
 *
 * A row has the option's identifier, name, type and stage, and then its placeholder, default, words, minimum,
 * maximum and help. The command line, its help and the report are made from these rows. */
ROW(TRAJ, "traj", ARRAY, SCAN, "FILE", NULL, NULL, 0, 0, "the trajectory, if it is not with the samples")
ROW(SIZE, "size", SIZE, SCAN, "N|NXxNY|NXxNYxNZ", NULL, NULL, 1, VOLUTE_MAX_SIZE,
    "image size in pixels; with a 3D trajectory, N is a cube")
ROW(ARMS, "arms", SLICE, SCAN, "A:B:STEP", NULL, NULL, 0, 0, "keep these interleaves, as a Python slice")
ROW(SAMPLES, "samples", SLICE, SCAN, "A:B", NULL, NULL, 0, 0,
    "keep these samples of each arm, as a Python slice; their times stay")
ROW(FRAMES, "frames", SLICE, SCAN, "A:B:STEP", NULL, NULL, 0, 0, "keep these frames, as a Python slice")
ROW(FRAME_ARMS, "frame-arms", INTEGER, SCAN, "N", NULL, NULL, 1, VOLUTE_MAX_SAMPLES,
    "cut a continuous scan into frames of this many arms")
ROW(FRAME_STEP, "frame-step", INTEGER, SCAN, "N", NULL, NULL, 1, VOLUTE_MAX_SAMPLES,
    "slide that window by this many arms; without it, frames do not overlap")
ROW(FRAME_TIME, "frame-time-ms", NUMBER, SCAN, "MS", NULL, NULL, 1e-3, 1e8,
    "time from one frame of a movie to the next; a raw file or its sequence may give it")
ROW(ARM_ANGLE, "arm-angle", NUMBER, SCAN, "DEGREES|golden|FILE", NULL, "golden", -3600, 3600,
    "the trajectory is one arm, and each next arm is turned by this much, from x toward y")
ROW(ARM_ANGLES, "arm-angles", ARRAY, SCAN, "FILE", NULL, NULL, 0, 0,
    "the same, with each arm's own angle in degrees")
ROW(FIRST_ARM, "first-arm", INTEGER, SCAN, "N", "0", NULL, 0, 1e12,
    "for those two, how many arms came before the scan's first")
ROW(PLANES, "kz-planes", ARRAY, SCAN, "FILE", NULL, NULL, 0, 0,
    "for a stack with a 2D trajectory, the kz of each arm or partition, in cycles per field of view")
ROW(TRAJ_UNITS, "traj-units", CHOICE, SCAN, NULL, "auto",
    "auto|normalized|radians|matrix|1/m|1/cm|1/mm|rad/m", 0, 0,
    "cycles or radians per pixel, cycles per field of view, or physical units, which need --fov")
ROW(FOV, "fov", NUMBER, SCAN, "MM|X,Y,Z", NULL, NULL, 1e-3, 1e5,
    "field of view in millimetres; one number is along x, and makes the voxels cubes")
ROW(TRAJ_ORDER, "traj-order", CHOICE, SCAN, NULL, "xy", "xy|yx|xyz|zyx", 0, 0,
    "order of the trajectory's components; SigPy's is yx or zyx")
ROW(FOURIER_SIGN, "fourier-sign", CHOICE, SCAN, NULL, "-", "-|+", 0, 0,
    "sign of the exponent in the scanner's model")
ROW(AXES, "axes", TEXT, SCAN, "LIST", NULL, NULL, 0, 0, "the samples' axes, such as frame,coil,arm,sample")
ROW(TRAJ_AXES, "traj-axes", TEXT, SCAN, "LIST", NULL, NULL, 0, 0,
    "the trajectory's axes, such as arm,sample,component")
ROW(WEIGHTS, "weights", ARRAY, SCAN, "FILE", NULL, NULL, 0, 0,
    "density weights for gridding, in place of Pipe-Menon's")
ROW(MAPS, "maps", ARRAY, SCAN, "FILE", NULL, NULL, 0, 0,
    "coil sensitivities (coils, [Nz,] Ny, Nx), used as given; else they are estimated")
ROW(NOISE, "noise", ARRAY, SCAN, "FILE", NULL, NULL, 0, 0, "a noise scan (coils, samples), for prewhitening")
ROW(FIELD_MAP, "field-map", ARRAY, SCAN, "FILE|auto", NULL, "auto", 0, 0,
    "off-resonance in Hz, ([Nz,] Ny, Nx) or NIfTI; auto finds it from the echoes, or by focusing")
ROW(FLIP_FIELD_MAP, "flip-field-map", FLAG, SCAN, NULL, "false", NULL, 0, 0,
    "negate it; needed if the map makes the blur worse")
ROW(R2STAR, "r2star", ARRAY, SCAN, "FILE", NULL, NULL, 0, 0, "decay rate in 1/s, ([Nz,] Ny, Nx) or NIfTI")
ROW(DWELL, "dwell-us", NUMBER, SCAN, "US", NULL, NULL, 1e-3, 1e5,
    "time from one sample to the next; a raw file or its sequence may give it")
ROW(ECHO_TIME, "echo-time-ms", NUMBER, SCAN, "MS[,MS]...", "0", NULL, -1e4, 1e4,
    "time of each arm's first sample, or a list with one for each echo; a raw file or its sequence may give "
    "it")
ROW(BASIS, "basis", ARRAY, SCAN, "FILE", NULL, NULL, 0, 0,
    "a basis (K, time) for the frames in time; the output is K coefficient images")
ROW(DICTIONARY, "dictionary", ARRAY, SCAN, "FILE", NULL, NULL, 0, 0,
    "signals (entries, time), from which the basis is made")
ROW(RANK, "rank", INTEGER, SCAN, "N", "auto", "auto", 1, 32,
    "how many of the dictionary's singular vectors the basis keeps")
ROW(DICTIONARY_VALUES, "dictionary-values", ARRAY, SCAN, "FILE", NULL, NULL, 0, 0,
    "each entry's parameters (entries, P), such as T1 and T2")
ROW(WATER_FAT, "water-fat", FLAG, SCAN, NULL, "false", NULL, 0, 0,
    "solve for water and fat from the echoes; finds the field unless it is given")
ROW(GIRF, "girf", ARRAY, SCAN, "FILE|auto", NULL, "auto", 0, 0,
    "the gradients' impulse response, which corrects the trajectory; auto finds it from the samples")
ROW(GIRF_STEP, "girf-step-us", NUMBER, SCAN, "US", "10", NULL, 0.1, 1000,
    "time step of that response, or 1 over the span of its spectrum")
ROW(ORIENTATION, "orientation", TEXT, SCAN, "PLANE|LIST", NULL, NULL, 0, 0,
    "axial, coronal, sagittal, or six numbers: the directions of x and y in the magnet")
ROW(POSITION, "position", PAIR, SCAN, "X,Y,Z", NULL, NULL, -2000, 2000,
    "the image's centre from the isocentre in millimetres, with Z along the bore")
ROW(TESLA, "tesla", NUMBER, SCAN, "B0", NULL, NULL, 1e-4, 100,
    "strength of the main field; a raw file may give it, and the two above")
ROW(COPY_PATIENT, "copy-patient", FLAG, SCAN, NULL, "false", NULL, 0, 0,
    "copy the patient and the study from an MRD or Siemens header into DICOM files")
ROW(METHOD, "method", CHOICE, SOLVE, NULL, "huber", "huber|gridding", 0, 0,
    "the regularised fit, or the classic baseline")
ROW(COIL_IMAGES, "coil-images", FLAG, SOLVE, NULL, "false", NULL, 0, 0,
    "solve for an image of each coil, with no maps")
ROW(LAMBDA1, "lambda1", NUMBER, SOLVE, "X", "auto", "auto", 0, 1e9,
    "weight of the penalty on differences between neighbours")
ROW(ALPHA1, "alpha1", NUMBER, SOLVE, "X", "auto", "auto", 1e-30, 1e30,
    "differences above this count as edges, in scaled units")
ROW(LAMBDA0, "lambda0", NUMBER, SOLVE, "X", "auto", "auto", 0, 1e9, "weight of the penalty on pixel values")
ROW(ALPHA0, "alpha0", NUMBER, SOLVE, "X", "auto", "auto", 1e-30, 1e30,
    "values above this count as object, in scaled units")
ROW(TEMPORAL, "temporal", FLAG, SOLVE, NULL, "false", NULL, 0, 0,
    "solve the frames of the time axis together; the other options of a movie imply it")
ROW(LAMBDA_T, "lambda-t", NUMBER, SOLVE, "X", "auto", "auto", 0, 1e9,
    "weight of the penalty on differences from frame to frame")
ROW(ALPHA_T, "alpha-t", NUMBER, SOLVE, "X", "auto", "auto", 1e-30, 1e30,
    "differences above this count as motion, in scaled units")
ROW(TEMPORAL_WINDOW, "temporal-window", INTEGER, SOLVE, "FRAMES", "auto", "auto", 4, VOLUTE_MAX_FRAMES,
    "most frames in one solve; a longer movie takes overlapping windows")
ROW(CYCLIC, "cyclic", FLAG, SOLVE, NULL, "false", NULL, 0, 0,
    "the first frame follows the last, as in a cine")
ROW(LIVE, "live", FLAG, SOLVE, NULL, "false", NULL, 0, 0,
    "solve each frame from those before it and the next two, as an MRD stream does")
ROW(TUNE, "tune", FLAG, SOLVE, NULL, "false", NULL, 0, 0,
    "search for the lambdas and alphas that are not given; takes up to about 8 times as long")
ROW(SCALE, "scale", NUMBER, SOLVE, "X", "auto", "auto", 1e-40, 1e40,
    "what the samples are divided by; auto puts bright pixels at 255")
ROW(ITERATIONS, "iterations", INTEGER, SOLVE, "N", "300", NULL, 1, 1000000, "upper bound on iterations")
ROW(TOLERANCE, "tolerance", NUMBER, SOLVE, "T", "auto", "auto", 0, 1,
    "stop when steps change the image by less than this fraction; auto: 0.0016, 0.003 with several "
    "coils, 0.005 for a movie; 0: never")
ROW(REGION, "region", TEXT, SOLVE, "X0:X1,Y0:Y1[,Z0:Z1]", NULL, NULL, 0, 0,
    "solve for this box only, and write only it")
ROW(SHIFT, "shift", PAIR, SOLVE, "X,Y[,Z]", "0,0", NULL, -VOLUTE_MAX_SIZE, VOLUTE_MAX_SIZE,
    "the point of the object, in pixels from the centre, that becomes the centre")
ROW(FIELD_OFFSET, "field-offset-hz", NUMBER, SOLVE, "HZ", "0", NULL, -1e5, 1e5,
    "off-resonance of the whole image, on top of any map; needs --dwell-us")
ROW(CONCOMITANT, "concomitant", FLAG, SOLVE, NULL, "false", NULL, 0, 0,
    "correct the gradients' concomitant fields; needs --tesla, --dwell-us and --fov, or a raw file")
ROW(GRADIENT_DELAY, "gradient-delay", PAIR, SOLVE, "auto|off|X,Y[,Z]", "auto", "auto|off", -1000, 1000,
    "how late each gradient is, in samples; auto finds that out")
ROW(GIRF_DELAY, "girf-delay-us", PAIR, SOLVE, "X,Y[,Z]", "0,0", NULL, -1000, 1000,
    "the delay of each of the magnet's gradients, as --girf auto prints it")
ROW(GIRF_EDDY, "girf-eddy", PAIR, SOLVE, "X,Y[,Z]", "0,0", NULL, -500, 500,
    "and its eddy current in percent, which decays in 35 us")
ROW(SHOT_PHASE, "shot-phase", FLAG, SOLVE, NULL, "false", NULL, 0, 0,
    "find and correct a smooth phase for each arm, as in multi-shot diffusion")
ROW(LARGEST_GRID, "largest-grid", NUMBER, SOLVE, "X", "3", NULL, 1, 3,
    "solve on up to this many times the size, if the object goes beyond the view")
ROW(FORCE_REPAIRS, "force-repairs", TEXT, SOLVE, "LIST", NULL,
    "spikes|field-map|first-samples|arm-gains|gradient-response|gradient-delay|grid|crowding|found-field", 0,
    0,
    "apply these repairs whenever they are suspected: spikes, field-map, first-samples, arm-gains, "
    "gradient-response, gradient-delay, grid, crowding, found-field")
ROW(SKIP_REPAIRS, "skip-repairs", TEXT, SOLVE, "LIST", NULL,
    "spikes|field-map|first-samples|arm-gains|gradient-response|gradient-delay|grid|crowding|found-field", 0,
    0, "leave out these repairs, and keep the others as they are; it takes the names of --force-repairs")
ROW(AS_IS, "as-is", FLAG, SOLVE, NULL, "false", NULL, 0, 0,
    "fit the data as they are, with no repairs; --scale NUMBER implies it")
ROW(PART, "part", SHARE, SOLVE, "I/N", NULL, NULL, 1, VOLUTE_MAX_FRAMES,
    "make only share I of a series' frames, just as the whole run would")
ROW(COMPRESS, "compress", INTEGER, PLAN, "auto|off|N", "auto", "auto|off", 1, VOLUTE_MAX_COILS,
    "virtual coils to keep; auto keeps 8 or more, and loses at most 0.2% of the energy")
ROW(SHARE_MAPS, "share-maps", CHOICE, PLAN, NULL, "auto", "auto|all|none", 0, 0,
    "which frames share estimated maps; auto: those of a slice that differ in time, echo or set")
ROW(IGNORE_NOISE, "ignore-noise", FLAG, PLAN, NULL, "false", NULL, 0, 0, "make no use of a noise scan")
ROW(FIELD_ACCURACY, "field-accuracy", NUMBER, PLAN, "X", "0.0001", NULL, 1e-6, 0.1,
    "largest error in the exact terms of off-resonance and decay; giving it makes the whole solve use them")
ROW(TRANSFORM, "transform", CHOICE, PLAN, NULL, "auto", "auto|exact|nufft", 0, 0,
    "how D and G are computed; auto takes the faster")
ROW(BATCH, "batch", INTEGER, PLAN, "N", "auto", "auto", 1, 16,
    "frames of a series that share each launch; auto: as many as fit an OpenCL device, and 1 on the CPU")
ROW(DEVICE, "device", TEXT, CONTEXT, "auto|cpu|opencl[:INDEX]", "auto", NULL, 0, 0,
    "auto takes the fastest GPU, else the CPU; a list or opencl:all shares out frames")
ROW(FFT, "fft", CHOICE, CONTEXT, NULL, "auto", "auto|clfft|fused", 0, 0,
    "the convolution on OpenCL; auto times both once; VOLUTE_FFT sets the default")
ROW(THREADS, "threads", INTEGER, CONTEXT, "N", "auto", "auto", 1, 1024, "CPU threads")
ROW(SIMD, "simd", CHOICE, CONTEXT, NULL, "auto", "auto|portable|avx2|avx512", 0, 0,
    "vector instructions of the CPU path")
ROW(PROFILE, "profile", FLAG, CONTEXT, NULL, "false", NULL, 0, 0,
    "time each OpenCL command by its event, as bench does")
