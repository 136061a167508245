using Warpline.Federating;

namespace Warpline.Tests.Federating;

public sealed class SavedFederationTests
{
    [Fact]
    public void A_checkpoint_keeps_a_federate_with_no_lookahead_and_a_message_with_no_id()
    {
        var message = new HeldMessage(Time: 2, Number: 1, Port: 0, Payload: "7", Id: null);
        var saved = new SavedRequests(1, Lookahead: null, DeliveryOrder.Timestamp, new SavedOutbox(1, [message]));

        SavedRequests read = FederateJson.Read<SavedRequests>(FederateJson.Write(saved));

        Assert.Null(read.Lookahead);
        Assert.Equal(message, Assert.Single(read.Outbox.Messages));
    }
}
