using System.Text.Json;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Warpline.Storage;
using static Microsoft.AspNetCore.Http.StatusCodes;

namespace Warpline.Cli.Http;

/// <summary>The API's answers. Every failure is <c>{ "error": { "message" } }</c>.</summary>
internal static class Replies
{
    public static IResult Json<T>(T value, int status = Status200OK) =>
        Results.Json(value, Warpline.Json.Options, statusCode: status);

    public static IResult Error(int status, string message) => Json(new { error = new { message } }, status);

    /// <summary>Middleware that gives known exceptions, and routing's own empty refusals, the API's form.</summary>
    public static async Task ExplainFailuresAsync(HttpContext context, RequestDelegate next)
    {
        try
        {
            await next(context);
            HttpResponse response = context.Response;
            if (!response.HasStarted && response.StatusCode >= Status400BadRequest)
            {
                string message =
                    $"{context.Request.Method} {context.Request.Path} is not a request that this API takes.";
                await Error(response.StatusCode, message).ExecuteAsync(context);
            }
        }
        catch (Exception error) when (!context.Response.HasStarted && Explain(error, context) is { } reply)
        {
            await reply.ExecuteAsync(context);
        }
    }

    private static IResult? Explain(Exception error, HttpContext context) =>
        error switch
        {
            RunRequestException refused => Error(
                refused.IsMissing ? Status404NotFound : Status409Conflict,
                error.Message
            ),
            BadHttpRequestException { StatusCode: Status413PayloadTooLarge } => Error(
                Status413PayloadTooLarge,
                "The upload is over this node's limit of "
                    + $"{context.Features.Get<IHttpMaxRequestBodySizeFeature>()?.MaxRequestBodySize:N0} bytes. "
                    + "Raise warpline.http.max-upload in its --config."
            ),
            JsonException json => Error(
                Status400BadRequest,
                $"The request is not valid JSON of the expected shape, at {json.Path ?? "$"} on line "
                    + $"{(json.LineNumber ?? 0) + 1}."
            ),
            ModelException or InvalidDataException or IOException => Error(Status400BadRequest, error.Message),
            StoreException or FencedException => Error(Status503ServiceUnavailable, error.Message),
            DamagedException => Error(
                Status500InternalServerError,
                $"The run cannot be read, because {error.Message}."
            ),
            _ => null,
        };
}
