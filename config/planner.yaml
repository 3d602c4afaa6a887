# Parameters of spoc_planner. A request overrides them for that one call.
# Values shown are the defaults; a commented line is unset by default. docs/settings.md has the details.
/**:
  ros__parameters:
    # map_file: /maps/ward.ply   # a map on a topic replaces it
    map_frame: map               # for maps that name no frame: files and shape_msgs/Mesh
    # output_frame: odom         # unset: plans are in the map's frame

    # The question
    objective: visibility        # or quality, cumulative
    # num_sensors: 4             # unset, with coverage: the fewest that reach it
    # coverage: 0.9
    coverage_of: target          # or achievable
    # threshold: 0.1             # cumulative only: the sum of cos/r^2 to pass, in 1/m^2

    # Where sensors may go: ceiling, wall, plane, volume or floor
    mount: ceiling
    # height: 2.0                # metres above the floor
    robot_radius: 0.3            # mount floor only
    # robot_height: 1.5          # mount floor only; at least `height`

    # What a sensor serves
    sensor: omni
    # max_range: 8.0             # metres
    max_incidence: 90.0          # degrees from the surface normal
    occlusion: true

    # What counts as the target
    surfaces: not_down           # or all, which adds ceilings and undersides
    space: auto                  # or indoor, outdoor
    # region: [0.0, 0.0, 6.0, 4.0]   # two corners of a box, or a polygon such as "0,0 6,0 3,4"
    # region_z: [3.0, 5.8]       # one storey

    # Resolution and effort
    samples: 20000
    candidates: 600
    method: auto                 # or the paper's ilp, coarse, greedy, farthest
    refine: true                 # move the sensors off the grid of candidates
    time_limit: 10.0             # seconds of solving
    gap: 0.01                    # stop once proven within 1% of the best
    seed: 0

    # The map's coordinates. Unset: what the file declares, else metres with z up.
    # units: mm
    # up_axis: "y"
    scale: 1.0
    wall_height: 2.5             # of a 2D map
