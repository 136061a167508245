using System.Net;
using System.Net.Http.Headers;
using System.Security.Authentication;
using System.Text.Json;
using System.Text.Json.Nodes;
using Warpline.Cli.Security;
using Warpline.Storage;

namespace Warpline.Cli.Http;

/// <summary>Calls a cluster's HTTP API. If a node does not answer, it turns to the next that it knows.</summary>
internal sealed class ClusterClient : IDisposable
{
    private static readonly TimeSpan ReadPatience = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan WritePatience = TimeSpan.FromMinutes(10);

    private readonly HttpClient http;
    private Uri[] nodes;
    private int current;

    public ClusterClient(IEnumerable<Uri> urls, string token, Certificates? certificates)
    {
        nodes = [.. urls];

        // The token goes to the nodes that the user named, and by no detour.
        var handler = new SocketsHttpHandler
        {
            AllowAutoRedirect = false,
            UseProxy = false,
            ConnectTimeout = TimeSpan.FromSeconds(10),
        };
        handler.SslOptions.CertificateChainPolicy = certificates?.Policy();
        http = new HttpClient(handler) { Timeout = Timeout.InfiniteTimeSpan };
        http.DefaultRequestHeaders.Authorization = new AuthenticationHeaderValue("Bearer", token);
    }

    /// <summary>
    /// Learns the other nodes' URLs, if the cluster knows the one in use by the same URL; behind a tunnel it does not.
    /// </summary>
    public async Task DiscoverAsync()
    {
        Uri[] members =
        [
            .. (await GetAsync<ClusterDocument>("api/cluster"))
                .Nodes.Where(node => node.Url is not null)
                .Select(node => new Uri(node.Url!)),
        ];
        Uri used = nodes[current];
        if (members.Any(member => member == used || (member.IsLoopback && used.IsLoopback && member.Port == used.Port)))
        {
            nodes = [.. nodes.Union(members.Where(member => member.Scheme == used.Scheme))];
        }
    }

    public async Task<T> GetAsync<T>(string route)
    {
        using HttpResponseMessage response = await SendAsync(HttpMethod.Get, route);
        try
        {
            return Json.Read<T>(await response.Content.ReadAsStringAsync());
        }
        catch (JsonException)
        {
            throw new ClusterException(
                $"{nodes[current]} does not answer as a Warpline node does. Give --cluster the URL of a node's --http."
            );
        }
    }

    public async Task CopyAsync(string route, Stream to)
    {
        using HttpResponseMessage response = await SendAsync(
            HttpMethod.Get,
            route,
            completion: HttpCompletionOption.ResponseHeadersRead
        );
        try
        {
            await response.Content.CopyToAsync(to);
        }
        catch (Exception error) when (error is HttpRequestException or HttpIOException)
        {
            throw Unreachable(nodes[current], error);
        }
    }

    public async Task ChangeAsync(HttpMethod method, string route, Func<HttpContent>? body = null) =>
        (await SendAsync(method, route, body)).Dispose();

    public void Dispose() => http.Dispose();

    private static StoreException Unreachable(Uri node, Exception error) =>
        new(
            $"The cluster at {node} cannot be reached: "
                + $"{(error is OperationCanceledException ? "it did not answer in time" : error.GetBaseException().Message.TrimEnd('.'))}."
        );

    private static async Task<Exception> RefusalAsync(Uri node, HttpResponseMessage response)
    {
        string? message = null;
        try
        {
            message = (JsonNode.Parse(await response.Content.ReadAsStringAsync()) as JsonObject)?["error"]
                is JsonObject error
                ? error["message"]?.ToString()
                : null;
        }
        catch (JsonException)
        {
            // Whatever answered is no node.
        }

        return (response.StatusCode, message) switch
        {
            (HttpStatusCode.Unauthorized, _) => new ClusterException(
                $"The cluster at {node} refused the token in {Token.Source}. Set {Token.Variable} to the nodes' own."
            ),
            (HttpStatusCode.NotFound or HttpStatusCode.Conflict, not null) => new RunRequestException(
                message,
                response.StatusCode == HttpStatusCode.NotFound
            ),
            (HttpStatusCode.BadRequest or HttpStatusCode.RequestEntityTooLarge, not null) => new ModelException(
                message
            ),
            (HttpStatusCode.ServiceUnavailable or HttpStatusCode.BadGateway, _) => new StoreException(
                message ?? $"The cluster at {node} is unavailable."
            ),
            _ => new ClusterException(
                message
                    ?? $"{node} answered {(int)response.StatusCode}, as no Warpline node does. "
                        + $"Give --cluster the URL of a node's --http."
            ),
        };
    }

    private async Task<HttpResponseMessage> SendAsync(
        HttpMethod method,
        string route,
        Func<HttpContent>? body = null,
        HttpCompletionOption completion = default
    )
    {
        for (int left = nodes.Length - 1; ; left--)
        {
            Uri node = nodes[current];
            using var request = new HttpRequestMessage(method, new Uri(node, route)) { Content = body?.Invoke() };
            using var patience = new CancellationTokenSource(method == HttpMethod.Get ? ReadPatience : WritePatience);

            // A refusal then arrives before a large upload has been sent, and not as a broken connection.
            request.Headers.ExpectContinue = request.Content is MultipartContent;
            try
            {
                HttpResponseMessage response = await http.SendAsync(request, completion, patience.Token);
                if (response.IsSuccessStatusCode)
                {
                    return response;
                }

                using (response)
                {
                    throw await RefusalAsync(node, response);
                }
            }
            catch (HttpRequestException error) when (error.InnerException is AuthenticationException cause)
            {
                throw new ClusterException(
                    $"No TLS connection to {node} could be trusted: {cause.Message.TrimEnd('.')}. "
                        + "Give --certs the folder with the cluster's ca.pem, and use a host that 'warpline "
                        + "certs --host' named."
                );
            }
            catch (Exception error) when (error is HttpRequestException or OperationCanceledException)
            {
                current = (current + 1) % nodes.Length;

                // A change that may have arrived is not made twice.
                if (
                    left == 0
                    || !(
                        method == HttpMethod.Get
                        || error is HttpRequestException { HttpRequestError: HttpRequestError.ConnectionError }
                    )
                )
                {
                    throw Unreachable(node, error);
                }
            }
        }
    }
}
