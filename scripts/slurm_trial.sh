#!/bin/bash
# Run a study through the Slurm profile on a one-node cluster on loopback, and compare it with a local run.
# Needs root on Debian. It installs slurm-wlm and munge; all else is in a scratch folder, and is stopped at the end.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
export PATH="$root/.venv/bin:$PATH:/usr/sbin"

if ! command -v slurmctld >/dev/null || ! command -v munged >/dev/null; then
    apt-get update -qq
    RUNLEVEL=1 DEBIAN_FRONTEND=noninteractive apt-get install -y -qq slurm-wlm munge
fi

work=$(mktemp -d)
chmod 755 "$work"
daemons=()
stop() {
    scancel --me 2>/dev/null || true
    sleep 2
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    echo "Logs and results are in $work"
}
export SLURM_CONF="$work/slurm.conf"
trap stop EXIT

host=$(hostname -s)
cat >"$SLURM_CONF" <<CONF
ClusterName=trial
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=26817
SlurmdPort=26818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
MinJobAge=43200
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=6000
PartitionName=trial Nodes=ALL Default=YES State=UP
CONF
mkdir "$work/state" "$work/spool" "$work/bin"
# SLURM_CONF does not reach the srun inside a job, and this cluster has nothing in /etc.
printf '#!/bin/sh\nSLURM_CONF=%q exec %q "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$work/bin/srun"
chmod +x "$work/bin/srun"
PATH="$work/bin:$PATH"
mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" 2>"$work/munge.log" &
daemons+=($!)
sleep 1
for daemon in slurmctld slurmd; do
    $daemon -D >"$work/$daemon.log" 2>&1 &
    daemons+=($!)
done
for _ in $(seq 30); do
    [ "$(sinfo --noheader --format %T 2>/dev/null)" = idle ] && break
    sleep 1
done
sinfo

for place in cluster local; do
    liets init "$work/$place" >/dev/null
    cat >"$work/$place/config/config.yaml" <<'STUDY'
threads: 2
recipes:
  small: {preset: fontainebleau, shape: [64, 64, 64], grain_diameter_um: 80, spacing: 10, porosity: 0.2}
sweeps:
  twice: {recipe: small, realizations: 2, measure: [sizes], methods: [snow, stokes]}
STUDY
done
# This cluster keeps no accounts, so Snakemake asks squeue about its jobs.
(cd "$work/cluster" && liets run --profile profiles/slurm --slurm-status-command squeue --slurm-no-account \
    --slurm-init-seconds-before-status-checks 5 --seconds-between-status-checks 2)
(cd "$work/local" && liets run --cores 2 --quiet all -- results/tables/samples.csv)
squeue --states all --Format JobID:6,State:11,NumCPUs:5,MinMemory:11,TimeLimit:11,Comment:90
diff -r "$work/cluster/results/tables" "$work/local/results/tables"
echo "The tables from Slurm and from the local run are identical."
