#!/bin/bash
# Run a study through the Slurm profile on a one-node cluster on loopback, and compare it with a local run.
# Then check that an edited config, a killed Snakemake and many local steps do no harm.
# Needs root on Debian. It installs slurm-wlm and munge; all else is in a scratch folder, and is stopped at the end.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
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
    kill "${daemons[@]}" ${snakemake:-} 2>/dev/null || true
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
dataset: true
recipes:
  small: {preset: fontainebleau, shape: [64, 64, 64], grain_diameter_um: 80, spacing: 10, porosity: 0.2}
  large: {preset: fontainebleau-2, shape: [400, 400, 400], porosity: 0.2}
sweeps:
  alone: {recipe: large, realizations: 3, measure: [], methods: []}
  drawn: {recipe: small, draw: {count: 400, linear: {porosity: [0.1, 0.3]}}, measure: [], methods: [stokes]}
  several: {recipe: small, vary: {spacing: [5]}, realizations: 2, measure: [sizes], methods: [snow]}
  once: {recipe: small, measure: [capillary, relperm], methods: [stokes], subvolumes: [2]}
relperm: {jobs: 2, saturations: 4}
STUDY
done
fail() {
    echo "FAILED: $1"
    exit 1
}
# This cluster keeps no accounts, so Snakemake asks squeue about its jobs.
on_slurm=(liets run --profile profiles/slurm --slurm-status-command squeue --slurm-no-account
    --slurm-init-seconds-before-status-checks 5 --seconds-between-status-checks 2)
target=(-- results/dataset.h5)
wait_for_the_queue() {
    until [ "$(squeue --noheader | wc -l)" -ge "$1" ]; do sleep 0.2; done
}
(cd "$work/local" && liets run --cores 2 --quiet all "${target[@]}")
cd "$work/cluster"

# While the partition is down, jobs wait in the queue.
scontrol update PartitionName=trial State=DOWN
"${on_slurm[@]}" "${target[@]}" >first.log 2>&1 &
snakemake=$!
most=0
until [ "$(squeue --noheader | wc -l)" -ge 4 ]; do
    jobs=$(pgrep -f -- "^[^ ]*python[^ ]* -P [^ ]*launch.py liets " || true)
    running=$(pwdx $jobs 2>/dev/null | grep -c "$work/cluster" || true)
    most=$((running > most ? running : most))
    sleep 0.1
done
[ "$most" -le 2 ] || fail "$most local jobs ran at once"
echo "At most $most local jobs ran at once."

kill -KILL "$snakemake"
mkdir -p results/volumes
touch results/volumes/.partial-0.tif
ids=$(squeue --noheader --format %i)
"${on_slurm[@]}" -n >dry.log 2>&1
timeout 60 "${on_slurm[@]}" "${target[@]}" >second.log 2>&1 && fail "a second run started"
for id in $ids; do
    grep -qE "scancel.* $id\b" second.log || fail "job $id was not named"
done
[ -e results/volumes/.partial-0.tif ] || fail "a half-written file was removed"
echo "After a kill, a second run names the queued jobs, and removes nothing."

scancel --me
"${on_slurm[@]}" "${target[@]}" >third.log 2>&1 &
snakemake=$!
wait_for_the_queue 4
sed -i 's/porosity: 0.2/porosity: [/' config/config.yaml
scontrol update PartitionName=trial State=UP
wait "$snakemake" || fail "the run did not finish: see $work/cluster/third.log"
squeue --states COMPLETED,FAILED --Format JobID:6,State:11,NumCPUs:5,MinMemory:11,TimeLimit:11,Comment:90
diff -r "$work/cluster/results/tables" "$work/local/results/tables"
diff "$work"/{cluster,local}/results/samples/small_porosity0.2_spacing10_r1/swof.inc
echo "The tables from Slurm and from the local run are identical, though the config was edited meanwhile."
