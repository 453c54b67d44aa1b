# Snakemake applies this to every run. It overrides --profile key by key, so it must set no resources.
rerun-incomplete: true
keep-going: true
nolock: true        # a run keeps its own note in the results, which needs no --unlock after a kill
scheduler: greedy   # the default one solves a linear program before each job, which takes longer than a small job
max-checksum-file-size: 0   # Snakemake would hash every input again for each of the tables
