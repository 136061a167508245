using System.Security.Authentication;
using System.Security.Cryptography;
using System.Text;
using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>What a connection to the lanes' port is for.</summary>
internal enum LanePurpose
{
    /// <summary>Batches, polls and reports.</summary>
    Messages,

    /// <summary>One transfer of components.</summary>
    Transfer,
}

/// <summary>
/// Opens a lane. After TLS, if there is any, each end sends a random challenge and answers the other's with an HMAC
/// under the shared key. An answer covers the called node's address and the lane's port too, so it cannot be passed on
/// to another, and the caller knows that no other program has the port. The caller's answer also covers its purpose.
/// </summary>
internal sealed class LaneHandshake(NodeTls? tls, byte[] key)
{
    private const int ChallengeBytes = 32;

    /// <summary>Returns the stream to write to.</summary>
    public async Task<Stream> CallAsync(
        Stream stream,
        Address node,
        int port,
        LanePurpose purpose,
        CancellationToken cancellation
    )
    {
        stream = tls is null ? stream : await tls.SecureAsync(stream, asServer: false, cancellation);
        byte[] theirs = await ReadAsync(stream, ChallengeBytes, cancellation);
        byte[] own = RandomNumberGenerator.GetBytes(ChallengeBytes);
        byte[] answer = Answer($"caller {(int)purpose}", $"{node} {port}", theirs, own);
        await stream.WriteAsync((byte[])[.. own, (byte)purpose, .. answer], cancellation);
        await ExpectAsync(stream, Answer("called", $"{node} {port}", theirs, own), cancellation);
        return stream;
    }

    /// <summary>Returns the stream to read from.</summary>
    public async Task<(Stream Stream, LanePurpose Purpose)> AnswerAsync(
        Stream stream,
        Address self,
        int port,
        CancellationToken cancellation
    )
    {
        stream = tls is null ? stream : await tls.SecureAsync(stream, asServer: true, cancellation);
        byte[] own = RandomNumberGenerator.GetBytes(ChallengeBytes);
        await stream.WriteAsync(own, cancellation);
        byte[] theirs = await ReadAsync(stream, ChallengeBytes, cancellation);
        byte[] purpose = await ReadAsync(stream, 1, cancellation);
        await ExpectAsync(stream, Answer($"caller {purpose[0]}", $"{self} {port}", own, theirs), cancellation);
        await stream.WriteAsync(Answer("called", $"{self} {port}", own, theirs), cancellation);
        return (stream, (LanePurpose)purpose[0]);
    }

    private static async Task<byte[]> ReadAsync(Stream stream, int count, CancellationToken cancellation)
    {
        byte[] bytes = new byte[count];
        await stream.ReadExactlyAsync(bytes, cancellation);
        return bytes;
    }

    private static async Task ExpectAsync(Stream stream, byte[] expected, CancellationToken cancellation)
    {
        if (!CryptographicOperations.FixedTimeEquals(await ReadAsync(stream, expected.Length, cancellation), expected))
        {
            throw new AuthenticationException("The other end of the lane is not the node that it should be.");
        }
    }

    private byte[] Answer(string role, string called, byte[] calledChallenge, byte[] callerChallenge) =>
        HMACSHA256.HashData(
            key,
            (byte[])[.. calledChallenge, .. callerChallenge, .. Encoding.UTF8.GetBytes($"{role} {called}")]
        );
}
