#!/usr/bin/env bash
# Runs a command beside a Slurm cluster of two nodes, which it starts and stops:
#
#     sudo apt-get install slurmctld slurmd slurm-client munge iproute2
#     sudo scripts/small_slurm.sh detectflow run --profile profiles/slurm
#
# The cluster has its own network, mount and process namespaces, so it can reach nothing outside
# and none of its processes outlives this script. Each node has a further set, on a bridge.
# The command may call `lose-node NAME`, which is a power cut for that node.
set -euo pipefail

if [[ ${1:-} != --inside ]]; then
  exec unshare --net --pid --mount-proc --fork --kill-child "$0" --inside "$@"
fi
shift
PATH=$PATH:/usr/sbin:/sbin

# These are seen only inside the namespaces, and vanish with them. SLURM_CONF would not do: the
# executor drops such variables.
state=/etc/slurm
mount -t tmpfs -o mode=755 tmpfs $state
mount -t tmpfs -o mode=755 tmpfs /run
subnet=198.51.100
nodes=(1 2)

ip link set lo up
ip link add switch type bridge
ip address add $subnet.254/24 dev switch
ip link set switch up

# A node claims more than a small machine has, so that grouped jobs fit. It takes one job at a time.
# The timeouts are long, so that a busy machine is not taken for a dead one.
cat >$state/slurm.conf <<CONF
ClusterName=detectflow
SlurmctldHost=$(hostname -s)($subnet.254)
SlurmUser=root
AuthInfo=socket=$state/munge.socket,cred_expire=20
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/%n
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=2
MessageTimeout=60
BatchStartTimeout=120
MinJobAge=3600
NodeName=node[1-2] NodeAddr=$subnet.[1-2] CPUs=16 RealMemory=32000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP OverSubscribe=EXCLUSIVE
CONF

# Slurm would notice by itself after SlurmdTimeout, five minutes, and then do the same.
mkdir $state/bin $state/controller
cat >$state/bin/lose-node <<SCRIPT
#!/bin/sh -e
kill -KILL "\$(cat $state/\$1.power)"
scontrol update NodeName="\$1" State=DOWN Reason=lost
SCRIPT
chmod +x $state/bin/lose-node
export PATH=$state/bin:$PATH

await() {
  local deadline=$((SECONDS + 180))
  while ((SECONDS < deadline)); do
    "$@" && return
    sleep 0.3
  done
  echo "Slurm did not start:" >&2
  tail -n 20 $state/*.log >&2
  exit 1
}
nodes_are_idle() { [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]]; }

mungekey --create --keyfile $state/munge.key
munged --foreground --force --key-file $state/munge.key --socket $state/munge.socket \
  --pid-file $state/munged.pid --seed-file $state/munged.seed &>$state/munged.log &
await test -S $state/munge.socket
slurmctld -D &>$state/slurmctld.log &

for n in "${nodes[@]}"; do
  node=node$n
  mkdir $state/$node
  ip netns add $node
  ip link add $node type veth peer name eth0 netns $node
  ip link set $node master switch up
  ip -netns $node address add $subnet.$n/24 dev eth0
  ip -netns $node link set eth0 up
  ip -netns $node link set lo up
  # The shell is the node's first process: it reaps orphans, and its end is the end of them all.
  nsenter --net=/run/netns/$node unshare --uts --pid --mount-proc --fork --kill-child \
    bash -c "hostname $node; slurmd -D -N $node & wait" &>$state/$node.log &
  echo $! >$state/$node.power
  disown
done
await nodes_are_idle

status=0
"$@" || status=$?
echo "Slurm ran these jobs (CPUs, memory, time limit, state, node):"
squeue --noheader --states all --format "%i %C %m %l %T %N %k"
exit $status
