# Each job is a Ray task.
_target_: hydra_plugins.infochain_ray_launcher.RayLauncher
ray:
  init:             # the keyword arguments of ray.init
    address: null   # a cluster's address, or auto; null for RAY_ADDRESS, or else a new local instance
  remote: {}        # the options of ray.remote, such as num_cpus
