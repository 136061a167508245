using System.Collections.Immutable;
using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Warpline.LpActors;

namespace Warpline.Clustering;

/// <summary>
/// LPs as sharded entities. The coordinator has already placed them, by links and load, so sharding has nothing to
/// decide. Each node has one shard, which goes to the region that asks for it and never moves. Only a new phase moves
/// components.
/// </summary>
internal static class LpSharding
{
    public static IActorRef Start(ActorSystem system) =>
        ClusterSharding
            .Get(system)
            .Start(
                "lp",
                LpActor.Props,
                ClusterShardingSettings.Create(system),
                new Extractor(Cluster.Get(system).SelfUniqueAddress),
                new AtRequester(),
                PoisonPill.Instance
            );

    private sealed class Extractor(UniqueAddress node) : IMessageExtractor
    {
        private readonly string shard = $"{node.Address.Host}-{node.Address.Port}-{node.Uid}";

        public string? EntityId(object message) => (message as LpHandle)?.EntityId;

        public object EntityMessage(object message) => message;

        public string ShardId(object message) => shard;

        public string ShardId(string entityId, object? messageHint = null) => shard;
    }

    private sealed class AtRequester : IShardAllocationStrategy
    {
        public Task<IActorRef> AllocateShard(
            IActorRef requester,
            string shardId,
            IImmutableDictionary<IActorRef, IImmutableList<string>> currentShardAllocations
        ) => Task.FromResult(requester);

        public Task<IImmutableSet<string>> Rebalance(
            IImmutableDictionary<IActorRef, IImmutableList<string>> currentShardAllocations,
            IImmutableSet<string> rebalanceInProgress
        ) => Task.FromResult<IImmutableSet<string>>(ImmutableHashSet<string>.Empty);
    }
}
