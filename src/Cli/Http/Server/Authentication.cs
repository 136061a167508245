using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Authorization;
using Microsoft.AspNetCore.Http;

namespace Warpline.Cli.Http;

/// <summary>
/// Asks every request for the token, before its body is read. A route is open only if it is marked
/// <c>AllowAnonymous</c>.
/// </summary>
internal sealed class Authentication(string token)
{
    private const string Scheme = "Bearer ";

    private readonly byte[] digest = Digest(token);

    public Task GuardAsync(HttpContext context, RequestDelegate next)
    {
        context.Response.Headers.XContentTypeOptions = "nosniff";
        context.Response.Headers.CacheControl = "no-store";
        bool isOpen = context.GetEndpoint()?.Metadata.GetMetadata<IAllowAnonymous>() is not null;
        if (isOpen || IsAdmitted(context.Request))
        {
            return next(context);
        }

        context.Response.Headers.WWWAuthenticate = "Bearer";
        return Replies
            .Error(StatusCodes.Status401Unauthorized, "Send the cluster's token, as 'Authorization: Bearer TOKEN'.")
            .ExecuteAsync(context);
    }

    /// <summary>Digests are compared, so that the time taken tells nothing of the token, not even its length.</summary>
    public bool IsToken(string offered) => CryptographicOperations.FixedTimeEquals(digest, Digest(offered));

    public bool IsAdmitted(HttpRequest request) =>
        request.Headers.Authorization is [{ } header]
        && header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase)
        && IsToken(header[Scheme.Length..].Trim());

    private static byte[] Digest(string text) => SHA256.HashData(Encoding.UTF8.GetBytes(text));
}
