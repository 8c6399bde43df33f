"""The options that commands share, by what a user wants of them, for the help and the manual."""

_NAMES = {
    "rows and times": "observations value time events time_parts time_end where also",
    "places": "areas id stations x y crs layer_id layer_time",
    "the region": "domain exclude barriers network domain_crs snap_distance",
    "what to write": "out forecast threshold times title units cell_size like output_crs change "
    "simultaneous format",
    "covariates": "covariates covariate_rasters categorical smooth varying group",
    "counts, rates and weights": "family exposure rate_per population area_value trials offset "
    "weights",
    "detection limits": "censored limit below",
    "other instruments and values": "source reference also_measured",
    "how the table is written": "nodata time_format decimal columns encoding",
    "terms and scales": "terms season link spread",
    "shores, currents and decay": "boundary boundary_type boundary_value boundary_exchange "
    "anisotropy_angle anisotropy_ratio flow_x flow_y reaction diffusivity elevation",
    "mesh and computing": "mesh_size mesh knots solver scheduler",
    "the published model": "lambda_space lambda_time selection gcv_inflation penalty as_published "
    "variance overdispersed",
    "kriging": "covariance trend transform shape time_shape joint_shape smoothness parameters "
    "measurement_error fit_by mean keep_error neighbourhood",
    "folds and random draws": "hold_out folds block_size block_times retune seed",
}

# The most often wanted come first, among the purposes and within each.
PURPOSES = {title: tuple(names.split()) for title, names in _NAMES.items()}
