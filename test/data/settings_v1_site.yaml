num_sensors: 2
sensor: camera
hfov: 90
vfov: 60
samples: 300
candidates: 12
refine: false
gap: 0.2
zones:
  bed: {region: [2.5, 2.5, 3.5, 4.8], region_z: [0.4, 1.2], weight: 3}
  hoist: {region: [[2, 1], [3, 1], [3, 2]], no_sensors: true}
min_spacing: 1
fixed_sensors: [{position: [1, 1, 2.6], pan: 45, tilt: -40, model: old}]
budget: 900
sensor_models:
  old: {hfov: 60, vfov: 40}
  wide: {price: 400, hfov: 110}
