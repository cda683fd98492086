"""Build an atlas on a SLURM cluster. Run it on a node that may submit jobs.

If it is stopped, run it again: the build carries on from its checkpoints.
"""

import argparse

from dask_jobqueue import SLURMCluster
from distributed import Client

import atlas


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipe")
    parser.add_argument("--data", required=True, help="a folder that the compute nodes see too")
    parser.add_argument("--out")
    parser.add_argument("--queue")
    parser.add_argument("--account")
    parser.add_argument("--interface", help="the network to use, such as ib0")
    parser.add_argument("--jobs", type=int, default=4)
    parser.add_argument("--cores", type=int, default=16, help="for each job")
    parser.add_argument("--show", action="store_true", help="print the job script, and stop")
    options = parser.parse_args()

    cluster = SLURMCluster(
        queue=options.queue,
        account=options.account,
        interface=options.interface,
        cores=options.cores,
        processes=options.cores,  # one thread each: HDF5 reads take turns on a lock
        memory=f"{2 * options.cores}GB",
        walltime="04:00:00",
        job_script_prologue=["export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1"],
        # Only showing the script needs no network but this machine's own.
        scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        if options.show
        else None,
    )
    with cluster:
        if options.show:
            print(cluster.job_script())
            return
        cluster.scale(jobs=options.jobs)
        with Client(cluster):
            atlas.build(options.recipe, data=options.data, out=options.out)


if __name__ == "__main__":
    main()
